//! Reading a body of RDF. No parser here is given a way to fetch anything.

use doorward_delegate::Error;
use doorward_delegate::repository::ResourcePath;
use doorward_delegate::repository::oxrdf::Triple;
use doorward_delegate::repository::rdf::{check_turtle, gather};
use doorward_delegate::repository::vocabulary::is_managed;
use oxrdfio::RdfParser;

use super::{Syntax, on_deep_stack, size};
use crate::rest::exchange::Exchange;
use crate::rest::headers::prefer::Prefer;
use crate::text;

/// The triples of a body for the resource at `path`, as the repository has them.
pub(in crate::rest) fn read(
    syntax: Syntax,
    body: &[u8],
    exchange: &Exchange,
    path: &ResourcePath,
) -> Result<Vec<Triple>, Error> {
    let (base, lenient) = (exchange.urls.of(path), Prefer::of(exchange.headers()).lenient);
    let triples = on_deep_stack(|| {
        parse(syntax, body, &base)
            .map_err(|cause| format!("bad {}: {cause}", syntax.format().name()))
    })?;
    let kept = triples.into_iter().filter(|triple| !(lenient && is_managed(triple)));
    Ok(kept.map(|triple| exchange.urls.inward(triple)).collect())
}

fn parse(
    syntax: Syntax,
    body: &[u8],
    base: &str,
) -> Result<Vec<Triple>, Box<dyn std::error::Error>> {
    if body.trim_ascii().is_empty() {
        return Ok(Vec::new());
    }
    let text = match syntax {
        Syntax::RdfXml => plain_xml(body, base)?.into(),
        _ => text::decode(body)?,
    };
    match syntax {
        Syntax::RdfXml => {}
        Syntax::JsonLd => size::check_json(&serde_json::from_str(&text)?, base)?,
        _ => check_turtle(&text, base)?,
    }
    // Fedora's clients write `<>` in N-Triples too, which only Turtle allows.
    let format = if syntax == Syntax::NTriples { Syntax::Turtle } else { syntax }.format();
    let parser = RdfParser::from_format(format)
        .with_base_iri(base)?
        .without_named_graphs()
        .rename_blank_nodes();
    Ok(gather(parser.for_slice(text.as_bytes()))?)
}

/// The RDF/XML parser knows only UTF-8 and expands entities without bound, so ours goes first.
fn plain_xml(body: &[u8], base: &str) -> Result<String, Box<dyn std::error::Error>> {
    let (text, mut plain) = (doorward_xml::decode(body)?, String::new());
    let document = doorward_xml::parse(&text)?;
    size::check_xml(document.root_element(), base)?;
    doorward_xml::write_node(&mut plain, document.root_element());
    Ok(plain)
}
