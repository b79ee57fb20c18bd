//! Small PDF and Word files, sound and unsound.

use lopdf::{
    Document, EncryptionState, EncryptionVersion, Object, ObjectId, Permissions, Stream, dictionary,
};

use super::workbooks::zip;

/// The operators of a page that shows `text`.
pub fn showing(text: &str) -> String {
    format!("BT /F 12 Tf 72 700 Td ({text}) Tj ET")
}

/// The font `/U` takes UTF-16, and `/J` Shift_JIS. A page may draw `/Loop`,
/// which draws itself, or `/X0`, which draws 2⁴⁰ forms.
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
    let fonts = dictionary! {
        "F" => font,
        "U" => composite_font(&mut pdf, "Identity-H", "Identity"),
        "J" => composite_font(&mut pdf, "90ms-RKSJ-H", "Japan1"),
    };
    pdf.set_object(resources, dictionary! { "Font" => fonts, "XObject" => forms });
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

/// Its widths are given as a range, as Chrome writes them.
fn composite_font(pdf: &mut Document, encoding: &str, ordering: &str) -> ObjectId {
    let text = Object::string_literal;
    let descendant = pdf.add_object(dictionary! {
        "Type" => "Font", "Subtype" => "CIDFontType2", "BaseFont" => "Sample", "DW" => 0,
        "W" => [1, 60_000, 600].map(Object::from).to_vec(),
        "CIDSystemInfo" => dictionary! { "Registry" => text("Adobe"), "Ordering" => text(ordering), "Supplement" => 0 },
    });
    let mut font = dictionary! {
        "Type" => "Font", "Subtype" => "Type0", "BaseFont" => "Sample", "Encoding" => encoding,
        "DescendantFonts" => vec![descendant.into()],
    };
    if ordering == "Identity" {
        let map = "begincmap 1 begincodespacerange <0000> <FFFF> endcodespacerange 3 beginbfrange
            <0000> <00FF> <0000> <0500> <05FF> <0500> <0600> <06FF> <0600> endbfrange endcmap";
        font.set("ToUnicode", pdf.add_object(Stream::new(dictionary! {}, map.into())));
    }
    pdf.add_object(font)
}

/// The operators that draw each of `glyphs` in `/U` by itself, from left to right.
pub fn drawing(glyphs: impl Iterator<Item = char>) -> String {
    let each = glyphs.map(|glyph| format!("<{:04x}> Tj 7.2 0 Td ", u32::from(glyph)));
    format!("BT /U 12 Tf 72 700 Td {} ET", each.collect::<String>())
}

/// A page that shows `label`, a text field that holds `value`, and a menu in which Wales is chosen.
pub fn filled_form(label: &str, value: &str) -> Vec<u8> {
    let mut pdf = document(&[&showing(label)]);
    let field = pdf.add_object(dictionary! {
        "FT" => "Tx", "T" => Object::string_literal("name"), "V" => Object::string_literal(value),
    });
    let option = Object::from(["GB-WLS", "Wales"].map(Object::string_literal).to_vec());
    let menu = pdf.add_object(dictionary! {
        "FT" => "Ch", "T" => Object::string_literal("land"), "V" => Object::string_literal("GB-WLS"),
        "Opt" => vec![option],
    });
    let form = dictionary! { "Fields" => vec![field.into(), menu.into()] };
    pdf.catalog_mut().unwrap().set("AcroForm", form);
    saved(pdf)
}

const RELATION: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";

/// A part of a Word file whose root is `element`.
pub fn part(element: &str, content: &str) -> String {
    let main = "http://schemas.openxmlformats.org/wordprocessingml/2006/main";
    format!(r#"<w:{element} xmlns:w="{main}" xmlns:r="{RELATION}">{content}</w:{element}>"#)
}

pub fn paragraph(text: &str) -> String {
    format!("<w:p><w:r><w:t>{text}</w:t></w:r></w:p>")
}

/// Each of the other `parts` has a kind, which is also the id by which `body` refers to it, a name and a content.
pub fn docx(body: &str, parts: &[(&str, &str, &str)]) -> Vec<u8> {
    let relation = |kind: &str, target: &str| {
        format!(r#"<Relationship Id="{kind}" Type="{RELATION}/{kind}" Target="{target}"/>"#)
    };
    let relations = |all: String| format!("<Relationships>{all}</Relationships>");
    let types = r#"<Types><Default Extension="xml" ContentType="application/xml"/></Types>"#;
    let mut files = vec![
        ("[Content_Types].xml".to_owned(), types.to_owned()),
        ("_rels/.rels".to_owned(), relations(relation("officeDocument", "word/document.xml"))),
        ("word/document.xml".to_owned(), part("document", &format!("<w:body>{body}</w:body>"))),
        (
            "word/_rels/document.xml.rels".to_owned(),
            relations(parts.iter().map(|(kind, name, _)| relation(kind, name)).collect()),
        ),
    ];
    files.extend(parts.iter().map(|(_, name, it)| (format!("word/{name}"), (*it).to_owned())));
    zip(&files.iter().map(|(name, it)| (name.as_str(), it.as_str())).collect::<Vec<_>>())
}
