//! Reads the TOML files in which modules declare their roles. Every complaint names a line.

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, bail};
use serde::Deserialize;
use toml::Spanned;

use crate::policy::role::{Role, RoleKey};
use crate::service::setup::Declaration;
use crate::{limits, text};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(default)]
    role: Vec<Entry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    key: Spanned<String>,
    display_name: Spanned<String>,
    description: Option<Spanned<String>>,
    module: Spanned<String>,
    #[serde(default)]
    capabilities: Vec<Spanned<String>>,
    implies: Option<Spanned<Vec<Spanned<String>>>>,
}

pub fn read(paths: &[PathBuf]) -> anyhow::Result<Vec<Declaration>> {
    let mut declarations: Vec<Declaration> = Vec::new();
    for path in paths {
        let bytes = fs::read(path)
            .with_context(|| format!("cannot read the roles file {}", path.display()))?;
        let source =
            Source { path, bytes: bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes) };
        for entry in source.parse()?.role {
            let new = source.declaration(&entry)?;
            if let Some(first) = declarations.iter().find(|known| known.role.key == new.role.key) {
                bail!(
                    "{}: the role `{}` is already declared at {}",
                    new.key_place,
                    new.role.key,
                    first.key_place
                );
            }
            declarations.push(new);
        }
    }
    Ok(declarations)
}

struct Source<'a> {
    path: &'a Path,
    bytes: &'a [u8],
}

impl Source<'_> {
    fn place(&self, span: Range<usize>) -> String {
        let line = 1 + self.bytes.iter().take(span.start).filter(|&&byte| byte == b'\n').count();
        format!("{}, line {line}", self.path.display())
    }

    fn parse(&self) -> anyhow::Result<File> {
        // UTF-16 without a byte-order mark can pass for UTF-8, but for its zero bytes.
        let fault = str::from_utf8(self.bytes).err().map(|error| error.valid_up_to());
        if let Some(at) = fault.or_else(|| self.bytes.iter().position(|&byte| byte == 0)) {
            bail!(
                "{}: this is not UTF-8, which TOML requires; save the file as UTF-8",
                self.place(at..at)
            );
        }
        toml::from_slice(self.bytes).map_err(|error| {
            anyhow!("{}: {}", self.place(error.span().unwrap_or_default()), error.message())
        })
    }

    /// Checks one value, and says where it is if that fails.
    fn check<T, E: std::fmt::Display>(
        &self,
        value: &Spanned<String>,
        check: impl FnOnce(&str) -> Result<T, E>,
    ) -> anyhow::Result<T> {
        check(value.get_ref()).map_err(|problem| anyhow!("{}: {problem}", self.place(value.span())))
    }

    fn declaration(&self, entry: &Entry) -> anyhow::Result<Declaration> {
        let (key, key_place): (RoleKey, _) =
            (self.check(&entry.key, str::parse)?, self.place(entry.key.span()));
        let module = self.check(&entry.module, |name| text::name("module", name))?;
        if key.is_core() {
            bail!("{key_place}: keys that begin with `core` are reserved");
        }
        if module == "core" {
            bail!("{}: the module name `core` is reserved", self.place(entry.module.span()));
        }
        let description = entry.description.as_ref().map(|given| {
            self.check(given, |given| text::prose("description", given, limits::DESCRIPTION))
        });
        let implied = entry.implies.iter().flat_map(Spanned::get_ref);
        let role = Role {
            key,
            name: self.check(&entry.display_name, |name| text::name("display_name", name))?,
            description: description.transpose()?.unwrap_or_default().replace("\r\n", "\n"),
            module: Some(module),
            capabilities: entry
                .capabilities
                .iter()
                .map(|name| self.check(name, str::parse))
                .collect::<Result<_, _>>()?,
            implies: implied.map(|key| self.check(key, str::parse)).collect::<Result<_, _>>()?,
        };
        let implies_place =
            self.place(entry.implies.as_ref().map_or(entry.key.span(), Spanned::span));
        Ok(Declaration { role, key_place, implies_place })
    }
}
