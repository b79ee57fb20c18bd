//! Small PDF and Office files, sound and unsound.

use std::io::{Cursor, Write};

use pdf_extract::{
    Document, EncryptionState, EncryptionVersion, Object, Permissions, Stream, dictionary,
};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

/// The operators of a page that shows `text`.
pub fn showing(text: &str) -> String {
    format!("BT /F 12 Tf 72 700 Td ({text}) Tj ET")
}

/// A page may draw `/Loop`, which draws itself, or `/X0`, which draws 2⁴⁰ forms.
fn document(pages: &[&str]) -> Document {
    let mut pdf = Document::with_version("1.5");
    let (tree, resources) = (pdf.new_object_id(), pdf.new_object_id());
    let mut forms = dictionary! {};
    let doubling = (0..40).map(|n| (format!("X{n}"), format!("/X{0} Do /X{0} Do", n + 1)));
    let ends = [("X40", "q Q"), ("Loop", "/Loop Do")].map(|(name, it)| (name.into(), it.into()));
    for (name, operators) in doubling.chain(ends) {
        let form = dictionary! { "Subtype" => "Form", "Resources" => resources };
        forms.set(name, pdf.add_object(Stream::new(form, operators.into_bytes())));
    }
    let font = dictionary! { "Type" => "Font", "Subtype" => "Type1", "BaseFont" => "Helvetica" };
    pdf.set_object(
        resources,
        dictionary! { "Font" => dictionary! { "F" => font }, "XObject" => forms },
    );
    let page = |operators: &&str| {
        let content = pdf.add_object(Stream::new(dictionary! {}, operators.as_bytes().to_vec()));
        let size: Vec<Object> = [0, 0, 595, 842].map(Object::from).into();
        Object::from(pdf.add_object(dictionary! {
            "Type" => "Page", "Parent" => tree, "Contents" => content, "Resources" => resources, "MediaBox" => size,
        }))
    };
    let kids: Vec<Object> = pages.iter().map(page).collect();
    pdf.set_object(
        tree,
        dictionary! { "Type" => "Pages", "Count" => kids.len() as i64, "Kids" => kids },
    );
    let catalog = pdf.add_object(dictionary! { "Type" => "Catalog", "Pages" => tree });
    pdf.trailer.set("Root", catalog);
    pdf.trailer.set("ID", vec![Object::string_literal("sample"); 2]);
    pdf
}

fn saved(mut pdf: Document) -> Vec<u8> {
    let mut bytes = Vec::new();
    pdf.save_to(&mut bytes).unwrap();
    bytes
}

pub fn pdf(pages: &[&str]) -> Vec<u8> {
    saved(document(pages))
}

pub fn encrypted_pdf(text: &str, password: &str) -> Vec<u8> {
    let mut pdf = document(&[&showing(text)]);
    let state = EncryptionState::try_from(EncryptionVersion::V2 {
        document: &pdf,
        owner_password: "owner",
        user_password: password,
        key_length: 128,
        permissions: Permissions::empty(),
    });
    pdf.encrypt(&state.unwrap()).unwrap();
    saved(pdf)
}

pub fn zip(parts: &[(&str, &str)]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in parts {
        archive.start_file(*name, SimpleFileOptions::default()).unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

pub fn docx(body: &str) -> Vec<u8> {
    let body = format!("<w:document xmlns:w='w'><w:body>{body}</w:body></w:document>");
    zip(&[("word/document.xml", &body)])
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
