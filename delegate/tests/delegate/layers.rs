//! The crate's folders use each other one way, and the models are named in few places.

use std::collections::BTreeSet;
use std::path::Path;

/// A folder may use only those that come after it. Each row is a layer.
const LAYERS: [&[&str]; 4] = [
    &["guard"],
    &["testing", "inspect", "index", "decision_point"],
    &["xacml", "roles", "webac", "oak", "remote", "blanket"],
    &["authority"],
];
const MODELS: [&str; 2] = ["webac", "oak"];
const REGISTRATION: &str = "guard/builtin.rs";
const ALIASES: &str = "released.rs";

/// Each source file's path below `src`, and its text without comments.
fn files(folder: &Path, prefix: &str) -> Vec<(String, String)> {
    let read = |entry: std::io::Result<std::fs::DirEntry>| {
        let path = entry.unwrap().path();
        let name = format!("{prefix}{}", path.file_name().unwrap().to_str().unwrap());
        if path.is_dir() {
            return files(&path, &format!("{name}/"));
        }
        let text = std::fs::read_to_string(path).unwrap();
        let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
        vec![(name, Vec::from_iter(code).join("\n"))]
    };
    folder.read_dir().unwrap().flat_map(read).collect()
}

/// What `code`, in the file `name`, does against the rules.
fn faults(name: &str, code: &str) -> BTreeSet<String> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let (folder, order) = (name.split('/').next().unwrap(), LAYERS.concat());
    let Some(own) = order.iter().position(|it| *it == folder) else {
        let is_beside = ["lib.rs", ALIASES].contains(&name);
        return (!is_beside).then(|| "is in no layer".to_owned()).into_iter().collect();
    };
    let mut faults = BTreeSet::new();
    for (at, _) in code.match_indices("crate::") {
        let rest = &code[at + "crate::".len()..];
        let used = rest.split(|c| !is_word(c)).next().unwrap();
        let is_alias = rest.starts_with("released::AclModel;")
            || (used == "released" && code[..at].ends_with("pub use "));
        if !is_alias && !order[own..].contains(&used) {
            faults.insert(format!("uses crate::{used}"));
        }
    }
    // This many steps up lead to the crate's root, and so round the rule above.
    let depth = name.split('/').count() - usize::from(name.ends_with("/mod.rs"));
    if code.contains(&"super::".repeat(depth)) {
        faults.insert("leaves its folder by super".to_owned());
    }
    let words = code.to_lowercase();
    for model in MODELS.into_iter().filter(|model| *model != folder && name != REGISTRATION) {
        faults.extend(words.contains(model).then(|| format!("names {model}")));
    }
    faults
}

#[test]
fn uses_point_down_and_only_two_files_name_a_model_outside_its_folder() {
    let files = files(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), "");
    assert!(files.iter().any(|(name, _)| name == REGISTRATION));
    let found = files.iter().flat_map(|(name, code)| {
        faults(name, code).into_iter().map(move |fault| format!("{name} {fault}"))
    });
    assert_eq!(Vec::from_iter(found), [""; 0]);
}

#[test]
fn each_kind_of_breach_is_found() {
    for (name, code, fault) in [
        ("oak/index.rs", "use crate::guard::Session;", "uses crate::guard"),
        ("inspect/who.rs", "use crate::testing::Runner;", "uses crate::testing"),
        ("index/mod.rs", "use crate::{Guard, State};", "uses crate::"),
        ("index/mod.rs", "use super::Guard;", "leaves its folder by super"),
        ("index/mark.rs", "use crate::released::Provenance;", "uses crate::released"),
        ("guard/read.rs", "AclModel::WebAc", "names webac"),
        ("webac/mod.rs", "policies.oak()", "names oak"),
        ("loose.rs", "", "is in no layer"),
    ] {
        assert_eq!(Vec::from_iter(faults(name, code)), [fault], "{name}: {code}");
    }
}
