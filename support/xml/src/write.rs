//! Writing XML that stays on one line and reads back as it was.

use roxmltree::{NS_XML_URI, Node, NodeType};

/// Appends `text` as character data. A character that XML cannot hold becomes U+FFFD.
pub fn escape_text(out: &mut String, text: &str) {
    escape(out, text, false);
}

/// Appends `text` as the inside of an attribute value in double quotes. A character that XML
/// cannot hold becomes U+FFFD.
pub fn escape_attribute(out: &mut String, text: &str) {
    escape(out, text, true);
}

fn escape(out: &mut String, text: &str, in_attribute: bool) {
    // No early exit, so that the loop is vectorized. The last three start the UTF-8 of U+0085,
    // U+2028 and U+FFFE.
    let suspect = text.bytes().fold(false, |found, byte| {
        found | (byte < b' ') | matches!(byte, b'<' | b'>' | b'&' | b'"' | 0xC2 | 0xE2 | 0xEF)
    });
    if !suspect {
        return out.push_str(text);
    }
    for c in text.chars() {
        match c {
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '&' => out.push_str("&amp;"),
            '\n' => out.push_str("&#10;"),
            '\r' => out.push_str("&#13;"),
            '\u{85}' => out.push_str("&#133;"),
            '\u{2028}' => out.push_str("&#8232;"),
            '\u{2029}' => out.push_str("&#8233;"),
            '"' if in_attribute => out.push_str("&quot;"),
            '\t' if in_attribute => out.push_str("&#9;"),
            '\t' => out.push(c),
            '\0'..='\u{1F}' | '\u{FFFE}' | '\u{FFFF}' => out.push('\u{FFFD}'),
            _ => out.push(c),
        }
    }
}

/// Appends `node` so that it means the same wherever it is placed: an element declares every
/// namespace in scope. Comments and processing instructions have no escapes, so their line breaks
/// become spaces.
pub fn write_node(out: &mut String, node: Node) {
    write(out, node, None);
}

/// `parent` is the element that has been written around `node`, if any.
fn write(out: &mut String, node: Node, parent: Option<Node>) {
    let one_line = |text: Option<&str>| text.unwrap_or("").replace(['\r', '\n'], " ");
    match node.node_type() {
        NodeType::Root => node.children().for_each(|child| write(out, child, None)),
        NodeType::Element => write_element(out, node, parent),
        NodeType::Text => escape_text(out, node.text().unwrap_or("")),
        NodeType::Comment => out.extend(["<!--", &one_line(node.text()), "-->"]),
        NodeType::PI => {
            if let Some(instruction) = node.pi() {
                out.extend(["<?", instruction.target, " ", &one_line(instruction.value), "?>"]);
            }
        }
    }
}

fn write_element(out: &mut String, element: Node, parent: Option<Node>) {
    let name = element_name(element);
    out.extend(["<", name]);
    if parent.is_none() && element.default_namespace().is_none() {
        write_attribute(out, None, "xmlns", "");
    }
    if !parent.is_some_and(|parent| same_namespaces(parent, element)) {
        for namespace in element.namespaces() {
            let inherited = parent.and_then(|parent| parent.lookup_namespace_uri(namespace.name()));
            match namespace.name() {
                _ if inherited == Some(namespace.uri()) => {}
                Some(prefix) => write_attribute(out, Some("xmlns"), prefix, namespace.uri()),
                None => write_attribute(out, None, "xmlns", namespace.uri()),
            }
        }
    }
    write_own_attributes(out, element);
    if element.has_children() {
        out.push('>');
        element.children().for_each(|child| write(out, child, Some(element)));
        out.extend(["</", name, ">"]);
    } else {
        out.push_str("/>");
    }
}

fn write_own_attributes(out: &mut String, element: Node) {
    for attribute in element.attributes() {
        let prefix = attribute.namespace().and_then(|uri| attribute_prefix(element, uri));
        write_attribute(out, prefix, attribute.name(), attribute.value());
    }
}

/// The attributes of `element` with the prefixes in scope, to stand in another element's start tag.
pub fn attributes_of(element: Node) -> String {
    let mut out = String::new();
    if element.attributes().any(|attribute| attribute.namespace().is_some()) {
        for bound in element.namespaces() {
            if let Some(prefix) = bound.name() {
                write_attribute(&mut out, Some("xmlns"), prefix, bound.uri());
            }
        }
    }
    write_own_attributes(&mut out, element);
    out
}

fn write_attribute(out: &mut String, prefix: Option<&str>, name: &str, value: &str) {
    out.push(' ');
    if let Some(prefix) = prefix {
        out.extend([prefix, ":"]);
    }
    out.extend([name, "=\""]);
    escape_attribute(out, value);
    out.push('"');
}

/// The element's name as it was written, with its prefix.
pub fn element_name<'input>(element: Node<'_, 'input>) -> &'input str {
    let tag = element.document().input_text().get(element.range().start + 1..).unwrap_or("");
    tag.split(|c| super::is_space(c) || c == '/' || c == '>').next().unwrap_or("")
}

/// Whether two elements of one document have the same namespaces in scope. The parser keeps each
/// binding once, so addresses tell without reading the URIs.
pub fn same_namespaces(a: Node, b: Node) -> bool {
    a.namespaces().map(std::ptr::from_ref).eq(b.namespaces().map(std::ptr::from_ref))
}

fn attribute_prefix<'input>(element: Node<'_, 'input>, uri: &str) -> Option<&'input str> {
    if uri == NS_XML_URI {
        return Some("xml");
    }
    element.namespaces().filter(|namespace| namespace.uri() == uri).find_map(|bound| bound.name())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parse;

    #[test]
    fn escaped_text_reads_back_from_one_line() {
        let text = "a<b>&\"'\t\r\n]]>é\u{85}\u{2028}\u{FFFD}";
        let mut out = String::from("<a b=\"");
        escape_attribute(&mut out, text);
        out.push_str("\">");
        escape_text(&mut out, text);
        out.push_str("</a>");
        assert!(!out.contains(['\r', '\n', '\u{85}', '\u{2028}']));
        let document = parse(&out).unwrap();
        assert_eq!(document.root_element().attribute("b"), Some(text));
        assert_eq!(document.root_element().text(), Some(text));
    }

    #[test]
    fn what_xml_cannot_hold_is_replaced() {
        for text in ["\0", "\u{1B}", "\u{FFFE}", "\u{FFFF}"] {
            let mut out = String::new();
            escape_text(&mut out, text);
            assert_eq!(out, "\u{FFFD}");
        }
    }

    #[test]
    fn an_element_carries_its_namespaces() {
        let text = "<r xmlns:p='u'><p:a p:b='1' xml:lang='en'><c xmlns='v'><d xmlns=''/></c>\
                    <!--x\ny--><?go on?>&lt;</p:a></r>";
        let document = parse(text).unwrap();
        let mut out = String::new();
        write_node(&mut out, document.root_element().first_child().unwrap());
        assert_eq!(
            out,
            "<p:a xmlns=\"\" xmlns:p=\"u\" p:b=\"1\" xml:lang=\"en\"><c xmlns=\"v\"><d xmlns=\"\"/></c>\
             <!--x y--><?go on?>&lt;</p:a>"
        );
    }
}
