//! A report as SARIF 2.1.0, which code hosts and editors show beside the source.

use std::collections::BTreeMap;
use std::path::{MAIN_SEPARATOR, Path};

use serde_json::{Value, json};

use super::{Finding, Lint, Report};

/// A file's name as a URI reference.
fn uri(name: &str) -> String {
    let path = name.replace(MAIN_SEPARATOR, "/");
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte);
    let escape =
        |byte| if is_plain(byte) { char::from(byte).to_string() } else { format!("%{byte:02X}") };
    let path: String = path.bytes().map(escape).collect();
    match Path::new(name).is_absolute() {
        true => format!("file:///{}", path.trim_start_matches('/')),
        false => path.trim_start_matches("./").to_owned(),
    }
}

fn result(finding: &Finding) -> Value {
    let Finding { name, message, help, location, .. } = finding;
    let end = location.span().range().end;
    let end = location.source().locate((end..end).into());
    let text = help.as_ref().map_or_else(|| message.clone(), |help| format!("{message}; {help}"));
    json!({
        "ruleId": name,
        "level": finding.severity(),
        "message": { "text": text },
        "locations": [{ "physicalLocation": {
            "artifactLocation": { "uri": uri(location.source().name()) },
            "region": {
                "startLine": location.line(),
                "startColumn": location.column(),
                "endLine": end.line(),
                "endColumn": end.column(),
            },
        }}],
    })
}

impl Report {
    /// The report as a SARIF log.
    pub fn sarif(&self) -> Value {
        let summary =
            |lint: Option<Lint>| lint.map_or("The policy cannot be loaded.", Lint::summary);
        let rules: BTreeMap<_, _> =
            self.findings().iter().map(|each| (each.name, summary(each.lint))).collect();
        let rules: Vec<_> = rules
            .iter()
            .map(|(id, text)| json!({ "id": id, "shortDescription": { "text": text } }))
            .collect();
        json!({
            "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
            "version": "2.1.0",
            "runs": [{
                "tool": { "driver": {
                    "name": "doorward",
                    "version": env!("CARGO_PKG_VERSION"),
                    "rules": rules,
                }},
                "columnKind": "unicodeCodePoints",
                "results": self.findings().iter().map(result).collect::<Vec<_>>(),
            }],
        })
    }
}
