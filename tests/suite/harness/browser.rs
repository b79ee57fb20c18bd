//! Using the console without a real browser.

use std::collections::BTreeMap;

use super::*;

/// A caller with a cookie jar, who knows the token of the last form that they were shown.
pub struct Browser {
    door: Actor,
    pub cookies: BTreeMap<String, String>,
    pub csrf: String,
}

pub const MULTIPART: &str = "multipart/form-data; boundary=edge";

pub fn between<'a>(text: &'a str, start: &str, end: &str) -> Option<&'a str> {
    Some(text.split_once(start)?.1.split_once(end)?.0)
}

impl Browser {
    /// Signed in by `user`'s session, if they have one.
    pub async fn of(user: &Actor) -> Self {
        let session = user.token.clone().map(|token| ("corpusgate_session".to_owned(), token));
        let cookies = session.into_iter().collect();
        let mut browser = Self { door: user.anonymous(), cookies, csrf: String::new() };
        browser.get(if user.token.is_some() { "/profile" } else { "/login" }).await;
        browser
    }

    pub async fn send(
        &mut self,
        method: &str,
        path: &str,
        extra: &[(&str, &str)],
        body: String,
    ) -> Reply {
        let jar: String =
            self.cookies.iter().map(|(name, value)| format!("{name}={value}; ")).collect();
        let headers = [("cookie", &*jar), ("content-type", "application/x-www-form-urlencoded")];
        let reply = self.door.http(method, path, &[extra, &headers].concat(), body).await;
        for line in reply.headers.get_all("set-cookie") {
            let cookie = cookie::Cookie::parse(line.to_str().unwrap()).unwrap();
            self.cookies.insert(cookie.name().to_owned(), cookie.value().to_owned());
        }
        if let Some(token) = between(&reply.text(), r#"name="csrf" value=""#, "\"") {
            self.csrf = token.to_owned();
        }
        reply
    }

    pub async fn get(&mut self, path: &str) -> Reply {
        self.send("GET", path, &[], String::new()).await
    }

    pub async fn post(&mut self, path: &str, form: &str, fields: &str) -> Reply {
        self.send("POST", path, &[], format!("csrf={}&form={form}&{fields}", self.csrf)).await
    }

    /// Sends one and the same upload form, with these names and contents.
    pub async fn upload(&mut self, path: &str, files: &[(&str, &str)]) -> Reply {
        let part = |name: &str, content: &str| {
            format!("--edge\r\nContent-Disposition: form-data; name={name}\r\n\r\n{content}\r\n")
        };
        let form = if path.ends_with("/file") { "replace" } else { "upload" };
        let fields = [("csrf", &*self.csrf), ("form", form), ("idempotencyKey", "key")];
        let mut body: String =
            fields.iter().map(|(name, value)| part(&format!("\"{name}\""), value)).collect();
        for (name, content) in files {
            body += &part(&format!(r#""files"; filename="{name}""#), content);
        }
        self.send("POST", path, &[("content-type", MULTIPART)], body + "--edge--\r\n").await
    }
}

pub fn assert_says(page: &Reply, present: &[&str], absent: &[&str]) {
    let page = page.text();
    let main = between(&page, "<main", "</main>").unwrap();
    for text in present {
        assert!(main.contains(text), "lacks {text}: {main}");
    }
    for text in absent {
        assert!(!main.contains(text), "has {text}: {main}");
    }
}

pub async fn submit(user: &Actor, path: &str, form: &str, fields: &str) {
    let reply = Browser::of(user).await.post(path, form, fields).await;
    assert_eq!(reply.status, 303, "{form}: {}", reply.text());
}
