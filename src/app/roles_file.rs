//! Reads the TOML files in which modules declare their roles and capabilities. Every complaint
//! names a line.

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, bail};
use serde::Deserialize;
use toml::Spanned;

use crate::base::limits;
use crate::policy::Capabilities;
use crate::policy::role::{AppCapabilities, Role, RoleKey};
use crate::service::capabilities::AppCapability;
use crate::service::setup::{Declaration, Declarations};
use crate::text;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(default)]
    role: Vec<Entry>,
    #[serde(default)]
    capability: Vec<CapabilityEntry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct CapabilityEntry {
    name: Spanned<String>,
    #[serde(default)]
    description: String,
    module: Option<Spanned<String>>,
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

/// Declaring the same thing twice is harmless, so modules can share a file.
pub fn read(paths: &[PathBuf]) -> anyhow::Result<Declarations> {
    let mut roles = Vec::<Declaration>::new();
    let mut capabilities = Vec::<(AppCapability, String)>::new();
    for path in paths {
        let bytes = fs::read(path)
            .with_context(|| format!("cannot read the roles file {}", path.display()))?;
        let source =
            Source { path, bytes: bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes) };
        let file = source.parse()?;
        for entry in file.role {
            let new = source.declaration(&entry)?;
            match roles.iter().find(|known| known.role.key == new.role.key) {
                None => roles.push(new),
                Some(first)
                    if first.role == new.role
                        && first.capabilities.keys().eq(new.capabilities.keys()) => {}
                Some(first) => bail!(
                    "{}: the role `{}` is already declared at {}, and differently",
                    new.key_place,
                    new.role.key,
                    first.key_place
                ),
            }
        }
        for entry in file.capability {
            let (new, place) = (source.capability(&entry)?, source.place(entry.name.span()));
            match capabilities.iter().find(|(known, _)| known.name == new.name) {
                None => capabilities.push((new, place)),
                Some((first, _)) if first.description == new.description => {}
                Some((_, first)) => bail!(
                    "{place}: the capability `{}` is already declared at {first}, and differently",
                    new.name
                ),
            }
        }
    }
    Ok(Declarations { roles, capabilities: capabilities.into_iter().map(|(one, _)| one).collect() })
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
            let place = self.place(at..at);
            bail!("{place}: this is not UTF-8, which TOML requires; save the file as UTF-8");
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

    fn capability(&self, entry: &CapabilityEntry) -> anyhow::Result<AppCapability> {
        let module = entry.module.as_ref().map(|module| self.module(module)).transpose()?;
        let description = entry.description.replace("\r\n", "\n");
        self.check(&entry.name, |name| AppCapability::new(name, &description, module))
    }

    fn module(&self, name: &Spanned<String>) -> anyhow::Result<String> {
        let module = self.check(name, |name| text::name("module", name))?;
        if module == "core" {
            bail!("{}: the module name `core` is reserved", self.place(name.span()));
        }
        Ok(module)
    }

    fn declaration(&self, entry: &Entry) -> anyhow::Result<Declaration> {
        let key: RoleKey = self.check(&entry.key, str::parse)?;
        let key_place = self.place(entry.key.span());
        if key.is_core() {
            bail!("{key_place}: keys that begin with `core` are reserved");
        }
        let module = self.module(&entry.module)?;
        let description = entry.description.as_ref().map(|given| {
            self.check(given, |given| text::prose("description", given, limits::DESCRIPTION))
        });
        let implied = entry.implies.iter().flat_map(Spanned::get_ref);
        let role = Role {
            key,
            name: self.check(&entry.display_name, |name| text::name("display_name", name))?,
            description: description.transpose()?.unwrap_or_default().replace("\r\n", "\n"),
            module: Some(module),
            capabilities: Capabilities::default(),
            app_capabilities: AppCapabilities::default(),
            implies: implied.map(|key| self.check(key, str::parse)).collect::<Result<_, _>>()?,
        };
        let implies_place =
            self.place(entry.implies.as_ref().map_or(entry.key.span(), Spanned::span));
        let placed = |name: &Spanned<String>| (name.get_ref().clone(), self.place(name.span()));
        let capabilities = entry.capabilities.iter().map(placed).collect();
        Ok(Declaration { role, capabilities, key_place, implies_place })
    }
}
