//! The log's one line for a request. Handlers add to it as they learn things, and it is written when the reply
//! has left or the client has. It takes ids, codes and GraphQL names, and so never content or a secret.

use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;
use tracing::Span;

use crate::service::{Client, LoggedUser};

const METHODS: [&str; 8] = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS", "SOCKET"];
const LONGEST_NAME: usize = 100;

tokio::task_local! {
    static CURRENT: Arc<LogLine>;
}

pub struct LogLine {
    span: Span,
    pub started: Instant,
    method: &'static str,
    /// The route's pattern and not the URL, which may hold a query's variables or a sign-in code.
    pub route: String,
    traceparent: Option<String>,
    learned: Mutex<Learned>,
}

#[derive(Default)]
struct Learned {
    status: Option<u16>,
    user: LoggedUser,
    operations: Vec<String>,
    errors: Vec<String>,
}

impl LogLine {
    pub fn begin(span: Span, method: &str, route: &str, traceparent: Option<&str>) -> Arc<Self> {
        let traceparent = traceparent.filter(|text| is_traceparent(text)).map(str::to_owned);
        // Any other is the client's own text.
        let method = METHODS.into_iter().find(|&known| known == method).unwrap_or("OTHER");
        let route = route.to_owned();
        Arc::new(Self {
            span,
            started: Instant::now(),
            method,
            route,
            traceparent,
            learned: Mutex::default(),
        })
    }

    /// What `handler` notes goes into this line.
    pub fn around<F: Future>(
        self: &Arc<Self>,
        handler: F,
    ) -> impl Future<Output = F::Output> + use<F> {
        CURRENT.scope(Arc::clone(self), handler)
    }

    pub fn answered(&self, status: u16) {
        self.learned.lock().status = Some(status);
    }

    pub fn failed(&self, code: &str) {
        add_once(&mut self.learned.lock().errors, code);
    }
}

impl Drop for LogLine {
    fn drop(&mut self) {
        let Learned { status, user, operations, errors } = &*self.learned.lock();
        let listed = |names: &[String]| (!names.is_empty()).then(|| names.join(","));
        tracing::info!(
            target: "corpusgate::request",
            parent: &self.span,
            method = %self.method,
            route = self.route,
            status,
            operation = listed(operations),
            user = user.get().map(display),
            error = listed(errors),
            ms = self.started.elapsed().as_micros() as f64 / 1e3,
            traceparent = self.traceparent,
        );
    }
}

pub fn note_client(client: &Client) {
    let _ = CURRENT.try_with(|line| line.learned.lock().user = client.logged_user.clone());
}

pub fn note_operation(name: &str) {
    let is_name = name.bytes().all(|c| c.is_ascii_alphanumeric() || c == b'_');
    let name = if is_name { &name[..name.len().min(LONGEST_NAME)] } else { return };
    let _ = CURRENT.try_with(|line| add_once(&mut line.learned.lock().operations, name));
}

pub fn note_error(code: &str) {
    let _ = CURRENT.try_with(|line| line.failed(code));
}

fn add_once(names: &mut Vec<String>, name: &str) {
    if !names.iter().any(|known| known == name) {
        names.push(name.to_owned());
    }
}

/// As W3C Trace Context has it: a version, a trace, a parent and flags.
fn is_traceparent(text: &str) -> bool {
    let is_hex = text.bytes().all(|c| matches!(c, b'0'..=b'9' | b'a'..=b'f' | b'-'));
    let has_ids = text.split('-').skip(1).take(2).all(|id| id.bytes().any(|c| c != b'0'));
    text.split('-').map(str::len).eq([2, 32, 16, 2]) && is_hex && has_ids && !text.starts_with("ff")
}
