//! Replays the responses recorded in `frontend-fixtures/fixtures`, so that they cannot drift from
//! what the server says.

use std::collections::HashMap;
use std::fs;
use std::path::Path;

use crate::harness::*;

const FIXTURE_PASSWORD: &str = "fixture-password";

/// Real ids in order of first appearance. The recordings hold their positions instead.
#[derive(Default)]
struct Ids(Vec<String>);

/// Rewrites the 15 hexadecimal digits of each id in `text`.
fn rewrite_ids(text: &str, mut rewrite: impl FnMut(&str) -> String) -> String {
    let is_digits = |part: &str| {
        part.get(..15)
            .is_some_and(|digits| digits.bytes().all(|c| matches!(c, b'0'..=b'9' | b'a'..=b'f')))
    };
    let parts = text.split('_').enumerate().map(|(n, part)| {
        if n > 0 && is_digits(part) { rewrite(&part[..15]) + &part[15..] } else { part.to_owned() }
    });
    parts.collect::<Vec<_>>().join("_")
}

impl Ids {
    fn to_real(&self, variables: &Value) -> Value {
        rewrite_ids(&variables.to_string(), |position| {
            self.0[position.parse::<usize>().unwrap() - 1].clone()
        })
        .parse()
        .unwrap()
    }

    fn normalize(&mut self, key: &str, value: &mut Value) {
        match value {
            Value::Object(fields) => {
                fields.iter_mut().for_each(|(key, value)| self.normalize(key, value))
            }
            Value::Array(items) => items.iter_mut().for_each(|item| self.normalize("", item)),
            Value::String(text) if key.to_lowercase().ends_with("cursor") => {
                *text = "cursor".to_owned()
            }
            // A slug can end in six random characters.
            Value::String(text) if key == "slug" => {
                if let Some((start, end)) = text.rsplit_once('-')
                    && end.len() == 6
                    && u32::from_str_radix(end, 16).is_ok()
                {
                    *text = format!("{start}-000000")
                }
            }
            Value::String(text) if chrono::DateTime::parse_from_rfc3339(text).is_ok() => {
                *text = "2030-01-01T00:00:00Z".to_owned()
            }
            Value::String(text) => {
                *text = rewrite_ids(text, |digits| format!("{:015}", self.position(digits)))
            }
            _ => {}
        }
    }

    fn position(&mut self, digits: &str) -> usize {
        if !self.0.iter().any(|known| known == digits) {
            self.0.push(digits.to_owned());
        }
        1 + self.0.iter().position(|known| known == digits).unwrap()
    }
}

#[tokio::test]
async fn the_recorded_fixtures_are_what_the_server_says() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("frontend-fixtures/fixtures");
    let steps = |path: &Path| {
        fs::read_to_string(path).unwrap().parse::<Value>().unwrap()["steps"].items().to_vec()
    };
    let files = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path());
    let scenarios: Vec<_> = files
        .filter(|path| {
            path.extension().is_some_and(|end| end == "json") && !path.ends_with("setup.json")
        })
        .collect();
    assert_eq!(scenarios.len(), 8);

    for scenario in scenarios {
        let app = TestApp::new().await;
        app.ok(gql!("mutation { changePassword(currentPassword: $PASSWORD, newPassword: $FIXTURE_PASSWORD) }", PASSWORD, FIXTURE_PASSWORD)).await;
        let (mut ids, mut callers) = (Ids::default(), HashMap::from([(None, app.anonymous())]));
        for step in [steps(&folder.join("setup.json")), steps(&scenario)].concat() {
            let name = step["as"].as_str().map(str::to_owned);
            if !callers.contains_key(&name) {
                callers
                    .insert(name.clone(), app.sign_in(&step["as"].text(), FIXTURE_PASSWORD).await);
            }
            let request =
                json!({ "query": step["query"], "variables": ids.to_real(&step["variables"]) });
            let mut result = callers[&name].post("/graphql", request).await.json();
            ids.normalize("", &mut result);
            assert_eq!(
                result,
                step["result"],
                "{} has drifted: run `npm run record` in frontend-fixtures",
                scenario.display()
            );
        }
    }
}
