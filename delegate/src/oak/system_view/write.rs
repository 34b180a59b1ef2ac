//! Writing policies as Oak exports them.

use std::collections::HashMap;

use doorward_repository::{AclEntry, EVERYONE, ResourcePath, Restriction};
use doorward_xml::{escape_attribute, escape_text};

use super::{
    ACL, CONTROLLABLE, DENY, GRANT, MIXIN_TYPES, PRIMARY_TYPE, PRINCIPAL_NAME, PRIVILEGES,
    REPO_CONTROLLABLE, RESTRICTIONS, RESTRICTIONS_NODE, SV,
};
use crate::oak::Target;
use crate::oak::definitions::values;
use crate::oak::names::{JCR, NT, REP};

/// The restrictions whose values are names rather than strings.
const NAME_VALUED: [&str; 2] = ["rep:ntNames", "rep:itemNames"];

/// One `rep:policy` or `rep:repoPolicy` node.
pub(in crate::oak) fn write_policy(target: &Target, entries: &[AclEntry]) -> String {
    let mut writer = Writer::new();
    writer.policy(target, entries);
    writer.out
}

/// The node `top`, with as much of its subtree as leads to `policies`.
pub(in crate::oak) fn write_subtree(
    top: &ResourcePath,
    policies: &[(Target, &[AclEntry])],
    is_binary: impl Fn(&ResourcePath) -> bool,
) -> String {
    let above = top.segments().count();
    let mut nodes = HashMap::from([(top.clone(), Vec::new())]);
    for policy in policies {
        let holder = policy.0.holder();
        let way = std::iter::successors(Some(holder.clone()), ResourcePath::parent);
        let new: Vec<_> = way.take_while(|level| !nodes.contains_key(level)).collect();
        nodes.extend(new.into_iter().map(|level| (level, Vec::new())));
        nodes.entry(holder).or_default().push(policy);
    }
    let mut nodes = Vec::from_iter(nodes);
    nodes.sort_by(|(a, _), (b, _)| a.segments().cmp(b.segments()));
    let mut writer = Writer::new();
    for (path, own) in &nodes {
        writer.close_to(path.segments().count() - above);
        match path {
            _ if path.is_root() => writer.open("jcr:root", "rep:root"),
            _ if is_binary(path) => writer.open(path.name(), "nt:file"),
            _ => writer.open(path.name(), "nt:folder"),
        }
        let mixin = |target: &Target| match target {
            Target::Repository => REPO_CONTROLLABLE,
            Target::Node(_) => CONTROLLABLE,
        };
        if !own.is_empty() {
            writer.property(MIXIN_TYPES, "Name", true, own.iter().map(|policy| mixin(&policy.0)));
        }
        for (target, entries) in own {
            writer.policy(target, entries);
        }
    }
    writer.close_to(0);
    writer.out
}

struct Writer {
    out: String,
    depth: usize,
}

impl Writer {
    fn new() -> Self {
        Self { out: "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n".to_owned(), depth: 0 }
    }

    fn policy(&mut self, target: &Target, entries: &[AclEntry]) {
        let depth = self.depth;
        self.open(target.endpoint().as_str(), ACL);
        for (index, entry) in entries.iter().enumerate() {
            let (name, kind) = if entry.allow { ("allow", GRANT) } else { ("deny", DENY) };
            self.open(&if index == 0 { name.to_owned() } else { format!("{name}{index}") }, kind);
            let principal = if entry.principal == EVERYONE { "everyone" } else { &entry.principal };
            self.property(PRINCIPAL_NAME, "String", false, [principal]);
            self.property(PRIVILEGES, "Name", true, &entry.privileges);
            if !entry.restrictions.is_empty() {
                self.open(RESTRICTIONS_NODE, RESTRICTIONS);
            }
            for (name, restriction) in &entry.restrictions {
                // Readers trim a name, so one with blanks at an end goes out as a string.
                let is_name = NAME_VALUED.contains(&name.as_str())
                    && values(restriction).iter().all(|value| value.trim() == value);
                let multiple = matches!(restriction, Restriction::Many(_));
                let kind = if is_name { "Name" } else { "String" };
                self.property(name, kind, multiple, values(restriction));
            }
            self.close_to(depth + 1);
        }
        self.close_to(depth);
    }

    fn start(&mut self, element: &str, name: &str) {
        self.out += &format!("{:1$}<sv:{element} sv:name=\"", "", self.depth);
        escape_attribute(&mut self.out, name);
        self.out.push('"');
    }

    fn open(&mut self, name: &str, primary_type: &str) {
        self.start("node", name);
        if self.depth == 0 {
            self.out += &format!(" xmlns:sv=\"{SV}\" xmlns:jcr=\"{JCR}\" xmlns:rep=\"{REP}\"");
            self.out += &format!(" xmlns:nt=\"{NT}\"");
        }
        self.out += ">\n";
        self.depth += 1;
        self.property(PRIMARY_TYPE, "Name", false, [primary_type]);
    }

    fn close_to(&mut self, depth: usize) {
        while self.depth > depth {
            self.depth -= 1;
            self.out += &format!("{:1$}</sv:node>\n", "", self.depth);
        }
    }

    fn property(
        &mut self,
        name: &str,
        kind: &str,
        multiple: bool,
        values: impl IntoIterator<Item = impl AsRef<str>>,
    ) {
        self.start("property", name);
        let multiple = if multiple { " sv:multiple=\"true\"" } else { "" };
        self.out += &format!(" sv:type=\"{kind}\"{multiple}>");
        for value in values {
            self.out += "<sv:value>";
            escape_text(&mut self.out, value.as_ref());
            self.out += "</sv:value>";
        }
        self.out += "</sv:property>\n";
    }
}
