//! GraphQL requests with files.

use super::{Actor, Reply, Value, json};

/// A `multipart/form-data` body.
#[derive(Clone, Default)]
pub struct Form(Vec<u8>);

impl Form {
    pub const TYPE: (&str, &str) = ("content-type", "multipart/form-data; boundary=cut-here");

    pub fn new(operations: &Value, map: &Value) -> Self {
        Self::default().part("operations", "", operations.to_string()).part(
            "map",
            "",
            map.to_string(),
        )
    }

    /// An operation whose `$file` is the part `0`, which is still to be added.
    pub fn mutation(fields: &str) -> Self {
        let query = format!("mutation($file: Upload!) {{ {fields} }}");
        let operations = json!({ "query": query, "variables": { "file": null } });
        Self::new(&operations, &json!({ "0": ["variables.file"] }))
    }

    /// [`Self::mutation`], for one `uploadFile`.
    pub fn upload(document: &str, corpus: Option<&str>) -> Self {
        let address = gql!("documentId: $document, corpusId: $corpus", document, corpus);
        Self::mutation(&format!(
            "uploadFile({address}, file: $file) {{ version text file {{ name contentType size url }} }}"
        ))
    }

    /// `rest` follows the part's name in its headers.
    pub fn part(mut self, name: &str, rest: &str, content: impl AsRef<[u8]>) -> Self {
        let head = format!("--cut-here\r\nContent-Disposition: form-data; name=\"{name}\"{rest}");
        self.0.extend([head.as_bytes(), b"\r\n\r\n", content.as_ref(), b"\r\n"].concat());
        self
    }

    pub fn file(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        self.part("0", &format!("; filename=\"{name}\""), content)
    }

    pub fn finish(mut self) -> Vec<u8> {
        self.0.extend(b"--cut-here--\r\n");
        self.0
    }
}

impl Actor {
    pub async fn try_send_form(&self, form: Form) -> Option<Reply> {
        self.try_http("POST", "/graphql", &[Form::TYPE], form.finish()).await
    }

    pub async fn send_form(&self, form: Form) -> Reply {
        self.try_send_form(form).await.unwrap()
    }
}
