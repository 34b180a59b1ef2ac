//! Tables of awkward input, given to the real binary under a cap on its memory.
//!
//! In a case's texts, `${name}` stands for a word of `words.toml`, and `«3 text»` for the text three
//! times, in which `{i}` counts from 0 and `{i+1}` from 1.

mod limits;
mod memory;
mod saved;

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::harness::Folder;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Case {
    /// By name. They replace the `policy.xml` and `request.json` that every case has.
    files: BTreeMap<String, String>,
    /// A shell command.
    run: String,
    /// Or else a method and a path. `root` sends it to a repository made of any `tree.toml`,
    /// `config.toml` and `users` among the files.
    send: String,
    headers: BTreeMap<String, String>,
    body: String,
    /// Or else a file of this repository and a test in it, for what one exchange cannot show.
    test: Option<(String, String)>,
    /// The exit status, or HTTP's.
    status: i32,
    /// Some of the output.
    says: String,
}

/// A file of this repository.
fn source(path: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)).unwrap()
}

fn table<T: DeserializeOwned>(name: &str) -> T {
    toml::from_str(&source(&format!("cli/tests/server/inputs/{name}.toml"))).unwrap()
}

fn expand(template: &str) -> String {
    static WORDS: std::sync::LazyLock<BTreeMap<String, String>> =
        std::sync::LazyLock::new(|| table("words"));
    let mut text = template.to_owned();
    while let Some(start) = text.find("${") {
        let end = start + text[start..].find('}').unwrap();
        let word = &WORDS[&text[start + 2..end]];
        text.replace_range(start..=end, word);
    }
    // The innermost first.
    let mut open = vec![String::new()];
    for piece in text.split_inclusive(['«', '»']) {
        open.last_mut().unwrap().push_str(piece.trim_end_matches(['«', '»']));
        if piece.ends_with('«') {
            open.push(String::new());
        } else if piece.ends_with('»') {
            let repeated = repeat(&open.pop().unwrap());
            open.last_mut().unwrap().push_str(&repeated);
        }
    }
    open.remove(0)
}

fn repeat(inside: &str) -> String {
    let (count, text) = inside.split_once(' ').unwrap();
    let count = count.replace('_', "").parse().unwrap();
    let numbered =
        |at: usize| text.replace("{i}", &at.to_string()).replace("{i+1}", &(at + 1).to_string());
    if text.contains("{i") { (0..count).map(numbered).collect() } else { text.repeat(count) }
}

impl Case {
    /// The status and the output, with each file and the body saved by `save`, which is given its name.
    fn outcome(&self, save: impl Fn(&str, String) -> Vec<u8>) -> (i32, String) {
        let folder = Folder::capped();
        folder.write("policy.xml", expand("${policy}${permit}</Policy>"));
        folder.write("request.json", r#"{"Request": {"Resource": {}}}"#);
        folder.write("users", expand("${root}")).write("tree.toml", "").write("config.toml", "");
        for (name, content) in &self.files {
            folder.write(name, save(name, expand(content)));
        }
        let Some((method, path)) = self.send.split_once(' ') else {
            return folder.shell(&expand(&self.run));
        };
        let server = match folder.try_serve(&[
            "--tree=tree.toml",
            "--config=config.toml",
            "--users=users",
        ]) {
            Ok(server) => server,
            Err(output) => return (2, output),
        };
        let mut call =
            server.request(method, &expand(path)).bytes(save("body", expand(&self.body)));
        if !self.headers.contains_key("Authorization") {
            call = call.user("root");
        }
        for (name, value) in &self.headers {
            call = call.header(name, &expand(value));
        }
        match call.try_send().and_then(|reply| server.get("/health").try_send().map(|_| reply)) {
            Ok(reply) => (reply.status.into(), reply.text),
            Err(error) => (-1, format!("{error}\n{}", server.log())),
        }
    }

    fn expects(&self, (status, output): &(i32, String)) -> bool {
        *status == self.status && output.contains(&self.says)
    }
}

/// What to tell of an outcome that was not expected.
fn describe((status, output): &(i32, String)) -> String {
    format!("status {status}: {}", output.chars().take(600).collect::<String>())
}
