//! Reading lists of corpora and documents.

use super::*;

/// A page of `documents` or `corpuses`; or for the id of a corpus, of its `documents`.
pub async fn page(actor: &Actor, list: &str, arguments: &str, selection: &str) -> Value {
    if !list.starts_with("corpus_") {
        return actor.ok(format!("{{ {list}({arguments}) {{ {selection} }} }}")).await;
    }
    let field = format!("documents({arguments}) {{ {selection} }}");
    actor.ok(format!(r#"{{ corpus(id: "{list}") {{ {field} }} }}"#)).await["documents"].take()
}

/// The titles in a whole list, after checking its count.
pub async fn titles(actor: &Actor, list: &str, arguments: &str) -> Vec<String> {
    let arguments = format!("first: 200 {arguments}");
    let page = page(actor, list, &arguments, "totalCount nodes { title }").await;
    assert_eq!(page["totalCount"], page.items().len(), "{arguments}");
    page.items().iter().map(|row| row["title"].text()).collect()
}

/// The titles of the documents that `search` finds, oldest first.
pub async fn found(actor: &Actor, search: &str) -> Vec<String> {
    titles(actor, "documents", &gql!("search: $search orderBy: CREATED_AT", search)).await
}
