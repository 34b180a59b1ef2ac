//! The paths by which users name a crate's items.

use std::collections::HashMap;

use rustdoc_types::{Attribute, Crate, Id, Item, ItemEnum, Visibility};

/// One public path. An item may have several.
pub struct Export<'a> {
    pub krate: &'a Crate,
    pub path: String,
    pub id: Id,
}

impl<'a> Export<'a> {
    /// None if another crate defines it.
    pub fn item(&self) -> Option<&'a Item> {
        self.krate.index.get(&self.id)
    }
}

pub fn is_hidden(item: &Item) -> bool {
    item.attrs.iter().any(|it| matches!(it, Attribute::Other(text) if text == "#[doc(hidden)]"))
}

/// Variants and the items of traits have no visibility of their own.
pub fn is_promised(item: &Item) -> bool {
    item.visibility == Visibility::Public && !is_hidden(item)
}

pub fn of(krate: &Crate) -> Vec<Export<'_>> {
    let mut exports = Vec::new();
    let root = krate.index.get(&krate.root).and_then(|root| root.name.clone());
    collect(krate, krate.root, &root.unwrap_or_default(), &mut exports);
    exports
}

fn collect<'a>(krate: &'a Crate, module: Id, path: &str, exports: &mut Vec<Export<'a>>) {
    let Some(Item { inner: ItemEnum::Module(module), .. }) = krate.index.get(&module) else {
        return;
    };
    for item in module.items.iter().filter_map(|id| krate.index.get(id)) {
        let (name, id) = match (&item.inner, &item.name) {
            _ if !is_promised(item) => continue,
            (ItemEnum::Use(import), _) => match import.id {
                Some(id) if import.is_glob => {
                    collect(krate, id, path, exports);
                    continue;
                }
                Some(id) if !krate.index.get(&id).is_some_and(is_hidden) => (&import.name, id),
                _ => continue,
            },
            (_, Some(name)) => (name, item.id),
            (_, None) => continue,
        };
        let path = format!("{path}::{name}");
        collect(krate, id, &path, exports);
        exports.push(Export { krate, path, id });
    }
}

/// From the place where an item is defined, which is what rustdoc gives, to a public path.
pub struct Names<'a>(HashMap<&'a [String], &'a str>);

impl<'a> Names<'a> {
    pub fn new(exports: &'a [Export<'a>]) -> Self {
        let own = exports.iter().filter(|export| export.item().is_some());
        let named = own.filter_map(|it| Some((&*it.krate.paths.get(&it.id)?.path, &*it.path)));
        Self(named.collect())
    }

    /// None for an item of ours that is not promised. The private modules of other crates are not known, so their items
    /// are looked for at the top of the crate, or of the standard library's module. Serde's modules are all public.
    pub fn public(&self, krate: &Crate, id: Id) -> Option<String> {
        let definition = &*krate.paths.get(&id)?.path;
        let segments: Vec<_> = definition.iter().map(String::as_str).collect();
        match segments[..] {
            [root] => Some(root.to_owned()),
            [root, ..] if root.starts_with("doorward") => {
                self.0.get(definition).map(|&path| path.to_owned())
            }
            ["std" | "core" | "alloc", module, .., name] => Some(format!("std::{module}::{name}")),
            ["serde_core", ..] => Some(definition.join("::")),
            [root, .., name] => Some(format!("{root}::{name}")),
            [] => None,
        }
    }
}
