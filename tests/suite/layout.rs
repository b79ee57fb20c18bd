//! The source has no import circle that passes through a folder.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use syn::visit::{self, Visit};

type Module = Vec<String>;

/// The paths that one file names.
#[derive(Default)]
struct Paths {
    /// Each with the name that it gets.
    imported: Vec<(Module, String)>,
    inline: Vec<Module>,
}

impl Paths {
    fn import(&mut self, mut path: Module, tree: &syn::UseTree) {
        let (last, name) = match tree {
            syn::UseTree::Path(step) => {
                path.push(step.ident.to_string());
                return self.import(path, &step.tree);
            }
            syn::UseTree::Group(group) => {
                return group.items.iter().for_each(|item| self.import(path.clone(), item));
            }
            syn::UseTree::Name(name) => (name.ident.to_string(), None),
            syn::UseTree::Rename(name) => (name.ident.to_string(), Some(name.rename.to_string())),
            syn::UseTree::Glob(_) => ("self".to_owned(), Some("*".to_owned())),
        };
        path.extend((last != "self").then_some(last));
        let name = name.unwrap_or_else(|| path.last().unwrap().clone());
        self.imported.push((path, name));
    }
}

impl Visit<'_> for Paths {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.import(Vec::new(), &item.tree);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        let steps = Vec::from_iter(path.segments.iter().map(|step| step.ident.to_string()));
        self.inline.extend((steps.len() > 1).then_some(steps));
        visit::visit_path(self, path);
    }

    /// Only unit tests are modules within a file.
    fn visit_item_mod(&mut self, _: &syn::ItemMod) {}
}

struct Source(BTreeMap<Module, Paths>);

impl Source {
    fn read() -> Self {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
        let files =
            walkdir::WalkDir::new(&root).into_iter().map(|entry| entry.unwrap().into_path());
        let read = |file: std::path::PathBuf| {
            let mut paths = Paths::default();
            paths.visit_file(&syn::parse_file(&fs::read_to_string(&file).unwrap()).unwrap());
            let stem = file.strip_prefix(&root).unwrap().with_extension("");
            let steps = stem.iter().map(|step| step.to_str().unwrap().to_owned());
            (steps.filter(|step| step != "mod" && step != "lib").collect(), paths)
        };
        Self(files.filter(|file| file.extension().is_some_and(|it| it == "rs")).map(read).collect())
    }

    /// The module that defines what `path` names in `from`, behind any re-exports.
    fn resolve(&self, from: &Module, path: &[String]) -> Module {
        let mut at = from.clone();
        for step in path {
            match step.as_str() {
                "crate" => at.clear(),
                "super" => drop(at.pop()),
                "self" => {}
                name => match self.find(&at, name) {
                    Some(found) => at = found,
                    None => break,
                },
            }
        }
        at
    }

    fn find(&self, within: &Module, name: &str) -> Option<Module> {
        let child = |parent: &Module| {
            let child = [parent.as_slice(), &[name.to_owned()]].concat();
            self.0.contains_key(&child).then_some(child)
        };
        let imported = self.0[within].imported.iter().filter(|(path, _)| path[0] != name);
        let mut found = imported.filter_map(|(path, known)| match known.as_str() {
            "*" if path[0] == "self" => child(&self.resolve(within, path)),
            _ => (known == name).then(|| self.resolve(within, path)),
        });
        child(within).or_else(|| found.next())
    }

    fn is_folder(&self, module: &Module) -> bool {
        self.0.keys().any(|other| other.len() > module.len() && other.starts_with(module))
    }
}

#[test]
fn no_folder_is_in_an_import_circle() {
    let source = Source::read();
    // An import counts between the two neighbours at which its ends part.
    let mut imports = BTreeMap::<Module, BTreeSet<Module>>::new();
    for (from, paths) in &source.0 {
        for path in paths.imported.iter().map(|(path, _)| path).chain(&paths.inline) {
            let to = source.resolve(from, path);
            if let Some(depth) = from.iter().zip(&to).position(|(a, b)| a != b) {
                imports.entry(from[..=depth].to_vec()).or_default().insert(to[..=depth].to_vec());
            }
        }
    }
    let module = |path: &str| Vec::from_iter(path.split("::").map(str::to_owned));
    assert!(imports[&module("service::access")].contains(&module("service::content")));

    for folder in imports.keys().filter(|module| source.is_folder(module)) {
        let (mut seen, mut open) = (BTreeSet::new(), vec![vec![folder]]);
        while let Some(chain) = open.pop() {
            for next in imports.get(chain[chain.len() - 1]).into_iter().flatten() {
                assert_ne!(next, folder, "these import each other: {chain:?}");
                open.extend(seen.insert(next).then(|| [chain.as_slice(), &[next]].concat()));
            }
        }
    }
}
