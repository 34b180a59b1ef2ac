//! A description as a plain page for browsers.

use doorward_delegate::repository::ResourcePath;
use doorward_delegate::repository::oxrdf::{NamedOrBlankNode, Term, Triple};
use doorward_xml::escape_attribute;

use crate::rest::urls::Urls;

pub(in crate::rest) struct Page {
    pub(super) out: String,
    /// The subject whose list is open.
    last: Option<NamedOrBlankNode>,
}

impl Page {
    pub(super) fn new(path: &ResourcePath) -> Self {
        let title = escaped(path.as_str());
        let out = format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<title>{title}</title>\n<h1>{title}</h1>\n"
        );
        Self { out, last: None }
    }

    /// Adds a triple as clients see it, and shows the text so far.
    pub(super) fn push(&mut self, triple: Triple, urls: &Urls) -> &str {
        let (Triple { subject, predicate, object }, page) = (triple, &mut self.out);
        if self.last.as_ref() != Some(&subject) {
            *page += if self.last.is_some() { "</dl>\n" } else { "" };
            if let NamedOrBlankNode::NamedNode(subject) = &subject {
                *page += &format!("<h2>{}</h2>\n", escaped(subject.as_str()));
            }
            *page += "<dl>\n";
        }
        page.extend(["<dt>", &escaped(predicate.as_str()), "</dt><dd>"]);
        match &object {
            // Only the repository's own URLs become links: any other might be `javascript:`.
            Term::NamedNode(object) if urls.is_in_repository(object.as_str()) => {
                *page += &format!(r#"<a href="{0}">{0}</a>"#, escaped(object.as_str()));
            }
            Term::NamedNode(object) => escape_attribute(page, object.as_str()),
            Term::Literal(literal) => escape_attribute(page, literal.value()),
            other => escape_attribute(page, &other.to_string()),
        }
        *page += "</dd>\n";
        self.last = Some(subject);
        page
    }

    pub(super) fn finish(self) -> String {
        self.out + if self.last.is_some() { "</dl>\n</html>\n" } else { "</html>\n" }
    }
}

fn escaped(text: &str) -> String {
    let mut out = String::new();
    escape_attribute(&mut out, text);
    out
}
