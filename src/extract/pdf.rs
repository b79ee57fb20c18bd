//! The text of a PDF file: its pages, and then what was filled into its form.

use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};

use anyhow::ensure;
use pdfrum::{DiagKind, Diagnostics, Document, Limits, Page, RenderSession, Resolve, Subtype};
use pdfrum_doc::form::{Field, FieldKind, Form, selected_indices_for_interaction};

/// A page is written as soon as it is read, so that it is kept if a later one ends the process.
pub fn write_text(content: Vec<u8>, output: &mut impl Write) -> anyhow::Result<()> {
    let document = Document::from_bytes(content)?;
    let mut session = document.render_session();
    let (mut length, mut is_whole) = (0, true);
    for index in 0..document.page_count() {
        let read = || document.page(index).map(|page| text_of(&page, &mut session));
        match catch_unwind(AssertUnwindSafe(read)) {
            Ok(Ok(text)) => {
                length += text.len();
                writeln!(output, "{}\n", text.trim())?;
            }
            _ => is_whole = false,
        }
    }
    let (file, limits) = (document.parser(), Limits::default());
    let form = Form::load(&file.catalog()?, file, &limits, &mut Diagnostics::default());
    for field in form.iter().flat_map(|form| &form.fields) {
        values(field, file).iter().try_for_each(|value| writeln!(output, "{value}"))?;
    }
    ensure!(is_whole && !has_losses(&document, length), "some of it cannot be read");
    Ok(())
}

/// With the text boxes that were typed onto it.
fn text_of(page: &Page<'_>, session: &mut RenderSession) -> String {
    let mut text = page.text_on(session).to_string().replace("\r\n", "\n");
    for note in page.annotations() {
        if note.subtype() == Subtype::FreeText && !note.is_hidden() {
            text.extend(note.contents().map(|typed| format!("\n{typed}")));
        }
    }
    text
}

/// What a field shows. A choice stores a code, which may differ from its label.
fn values(field: &Field, file: &impl Resolve) -> Vec<String> {
    if !(field.kind == FieldKind::Text || field.kind.is_choice()) || field.flags.is_password() {
        return Vec::new();
    }
    let (options, labels) = (field.dict.array(&"Opt".into(), file), field.options(file));
    let code = |(index, label): (usize, &String)| {
        let pair = options.as_ref().and_then(|options| options.array_at(index, file));
        pair.and_then(|pair| pair.text_at(0)).unwrap_or_else(|| label.clone())
    };
    let codes = Vec::from_iter(labels.iter().enumerate().map(code));
    let chosen = selected_indices_for_interaction(&field.dict, &codes, file);
    if chosen.is_empty() {
        return Vec::from_iter(Some(field.stored_value(file)).filter(|value| !value.is_empty()));
    }
    chosen.into_iter().filter_map(|index| labels.get(index).cloned()).collect()
}

/// A few glyphs that stand for no character, such as bullets, are no loss to a text of this `length`.
fn has_losses(document: &Document, length: usize) -> bool {
    let mut unmapped = 0;
    for entry in document.all_diagnostics().entries() {
        match entry.what {
            DiagKind::UndecodableStream | DiagKind::PageTreeDepthExceeded => return true,
            DiagKind::TextCharcodesUnmapped(count) => unmapped += count as usize,
            _ => {}
        }
    }
    unmapped > length / 20
}
