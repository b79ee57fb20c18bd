//! Small Office files.

use std::io::{Cursor, Write};

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

pub fn zip(parts: &[(&str, &str)]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in parts {
        archive.start_file(*name, SimpleFileOptions::default()).unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// Each sheet has a name, and lines of cells with `|` between them. `~` begins a hidden row, `^` a cell that
/// is struck out, and `<` a line of XML for after the rows.
pub fn xlsx(sheets: &[(&str, &str)]) -> Vec<u8> {
    const RELATION: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let (mut listed, mut related, mut parts) = (String::new(), String::new(), Vec::new());
    for (n, (name, lines)) in sheets.iter().enumerate() {
        listed += &format!(r#"<sheet name="{name}" sheetId="{n}" r:id="r{n}"/>"#);
        related += &format!(
            r#"<Relationship Id="r{n}" Type="{RELATION}/worksheet" Target="worksheets/{n}.xml"/>"#
        );
        let cell = |text: &str| {
            let (style, text) = (u8::from(text.starts_with('^')), text.trim_start_matches('^'));
            format!(r#"<c t="inlineStr" s="{style}"><is><t>{text}</t></is></c>"#)
        };
        let row = |line: &str| {
            let cells: String = line.trim_start_matches('~').split('|').map(cell).collect();
            format!(r#"<row hidden="{}">{cells}</row>"#, u8::from(line.starts_with('~')))
        };
        let (xml, rows): (Vec<_>, Vec<_>) = lines.lines().partition(|line| line.starts_with('<'));
        let rows: String = rows.into_iter().map(row).collect();
        parts.push((
            format!("xl/worksheets/{n}.xml"),
            format!("<worksheet><sheetData>{rows}</sheetData>{}</worksheet>", xml.concat()),
        ));
    }
    let root = format!(
        r#"<Relationship Id="r" Type="{RELATION}/officeDocument" Target="xl/workbook.xml"/>"#
    );
    let styles = r#"<styleSheet><fonts><font></font><font><strike/></font></fonts>
        <cellXfs><xf fontId="0"/><xf fontId="1" applyFont="1"/></cellXfs></styleSheet>"#;
    parts.extend([
        ("xl/styles.xml".into(), styles.into()),
        ("_rels/.rels".into(), format!("<Relationships>{root}</Relationships>")),
        ("xl/_rels/workbook.xml.rels".into(), format!("<Relationships>{related}</Relationships>")),
        (
            "xl/workbook.xml".into(),
            format!(r#"<workbook xmlns:r="{RELATION}"><sheets>{listed}</sheets></workbook>"#),
        ),
    ]);
    zip(&parts.iter().map(|(name, content)| (name.as_str(), content.as_str())).collect::<Vec<_>>())
}
