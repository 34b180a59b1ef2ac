//! Writing Turtle. Most reads ask for it, so it goes straight into one buffer, with no copy of a term.

use doorward_delegate::repository::oxrdf::vocab::{rdf, xsd};
use doorward_delegate::repository::oxrdf::{LiteralRef, NamedOrBlankNode, TermRef, Triple};
use doorward_delegate::repository::vocabulary::{FEDORA, LDP};

use crate::rest::urls::Urls;

pub(super) const PREFIXES: [(&str, &str); 6] = [
    ("ebucore", "http://www.ebu.ch/metadata/ontologies/ebucore/ebucore#"),
    ("fedora", FEDORA),
    ("ldp", LDP),
    ("premis", "http://www.loc.gov/premis/rdf/v1#"),
    ("rdf", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"),
    ("xsd", "http://www.w3.org/2001/XMLSchema#"),
];

/// Enough for a usual description.
const START_BYTES: usize = 2 << 10;

pub(in crate::rest) struct Writer {
    pub(super) out: String,
    /// The subject whose statement is open.
    last: Option<NamedOrBlankNode>,
}

impl Writer {
    pub(super) fn new() -> Self {
        let mut out = String::with_capacity(START_BYTES);
        for (prefix, iri) in PREFIXES {
            out.extend(["@prefix ", prefix, ": <", iri, "> .\n"]);
        }
        Self { out, last: None }
    }

    /// Adds one of the repository's triples as clients see it, and shows the text so far.
    pub(super) fn push(&mut self, triple: Triple, urls: &Urls) -> &str {
        match &self.last {
            Some(last) if *last == triple.subject => self.out += " ;\n\t",
            last => {
                self.out += if last.is_some() { " .\n\n" } else { "\n" };
                self.term((&triple.subject).into(), urls);
                self.out += "\n\t";
            }
        }
        match triple.predicate == rdf::TYPE {
            true => self.out.push('a'),
            false => self.term((&triple.predicate).into(), urls),
        }
        self.out.push(' ');
        self.term((&triple.object).into(), urls);
        self.last = Some(triple.subject);
        &self.out
    }

    pub(super) fn finish(self) -> String {
        self.out + if self.last.is_some() { " .\n" } else { "" }
    }

    fn term(&mut self, term: TermRef<'_>, urls: &Urls) {
        match term {
            TermRef::NamedNode(node) => match urls.outward_parts(node.as_str()) {
                Some([base, slash, rest]) => self.out.extend(["<", base, slash, rest, ">"]),
                None => self.iri(node.as_str()),
            },
            TermRef::BlankNode(node) => self.out.extend(["_:", node.as_str()]),
            TermRef::Literal(literal) => self.literal(literal),
        }
    }

    fn iri(&mut self, iri: &str) {
        let is_plain = |name: &&str| name.bytes().all(|byte| byte.is_ascii_alphanumeric());
        let shortened = PREFIXES.iter().find_map(|(prefix, namespace)| {
            Some([prefix, ":", iri.strip_prefix(namespace).filter(is_plain)?])
        });
        self.out.extend(shortened.unwrap_or(["<", iri, ">"]));
    }

    fn literal(&mut self, literal: LiteralRef<'_>) {
        let text = literal.value();
        if text.bytes().any(|byte| byte.is_ascii_control() || byte == b'"' || byte == b'\\') {
            self.out += &LiteralRef::new_simple_literal(text).to_string();
        } else {
            self.out.extend(["\"", text, "\""]);
        }
        if let Some(language) = literal.language() {
            self.out.extend(["@", language]);
        } else if literal.datatype() != xsd::STRING {
            self.out += "^^";
            self.iri(literal.datatype().as_str());
        }
    }
}

#[cfg(test)]
mod tests {
    use oxrdfio::{RdfFormat, RdfParser};

    use super::*;

    fn parse(turtle: &str) -> Vec<Triple> {
        let quads = RdfParser::from_format(RdfFormat::Turtle).for_slice(turtle);
        quads.map(|quad| quad.unwrap().into()).collect()
    }

    #[test]
    fn it_reads_back_as_the_triples_that_the_other_syntaxes_are_given() {
        let iris = [
            "info:fedora",
            "info:fedora/",
            "info:fedora#a",
            "info:fedora/a%20b#c",
            "info:fedoras",
            "urn:é",
        ];
        let mut nodes: Vec<_> = iris.iter().map(|iri| format!("<{iri}>")).collect();
        for name in ["", "type", "1", "a.", "a/b", "-a", "a%20", "é"] {
            nodes.push(format!("<http://www.w3.org/1999/02/22-rdf-syntax-ns#{name}>"));
        }
        let literals = [
            r#""""#,
            r#""\"""#,
            r#""\\""#,
            r#""\r\n\t\u0000\u007f""#,
            r#""é\u2028'"@de-AT"#,
            "1",
            "_:b",
        ];
        let mut turtle = String::new();
        for node in &nodes {
            turtle +=
                &format!("{node} {node} {node}, 'x'^^{node}; <urn:p> {} .\n", literals.join(","));
        }
        let (urls, triples) = (Urls::new("http://h".into()), parse(&turtle));
        for count in [0, 1, triples.len()] {
            let given = triples[..count].iter().cloned();
            let expected: Vec<_> = given.clone().map(|triple| urls.outward(triple)).collect();
            let mut writer = Writer::new();
            for triple in given {
                writer.push(triple, &urls);
            }
            assert_eq!(parse(&writer.finish()), expected);
        }
    }
}
