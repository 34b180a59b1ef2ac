//! The server's own Turtle writer beside the crate that could replace it. The writer is private, so its
//! source is built here again, under the module names that it has there.

#[path = "../../../server/src/rest/rdf/turtle.rs"]
#[allow(dead_code, reason = "its test runs in the server")]
mod turtle;
#[path = "../../../server/src/rest/urls.rs"]
#[allow(dead_code, reason = "the server uses the rest")]
mod urls;

use doorward_delegate::repository::oxrdf::{Literal, NamedNode, Triple};
use doorward_delegate::repository::{Resource, ResourcePath};
use oxrdfio::{RdfFormat, RdfSerializer};

use self::urls::Urls;
use crate::Result;
use crate::measure::{heading, per_item, row, time};

fn by_ours(triples: &[Triple], urls: &Urls) -> String {
    let mut writer = turtle::Writer::new();
    for triple in triples {
        writer.push(triple.clone(), urls);
    }
    writer.finish()
}

fn by_the_crate(serializer: &RdfSerializer, triples: &[Triple], urls: &Urls) -> Result<Vec<u8>> {
    let mut writer = serializer.clone().for_writer(Vec::with_capacity(2 << 10));
    for triple in triples {
        writer.serialize_triple(&urls.outward(triple.clone()))?;
    }
    Ok(writer.finish()?)
}

pub fn run() -> Result<()> {
    let (path, urls) =
        ("/maps/1".parse::<ResourcePath>()?, Urls::new("http://localhost:8080".into()));
    let mut serializer = RdfSerializer::from_format(RdfFormat::Turtle);
    for (prefix, iri) in turtle::PREFIXES {
        serializer = serializer.with_prefix(prefix, iri)?;
    }
    heading("Writing Turtle", &["Stated triples", "Ours", "oxttl", "oxttl ÷ ours"]);
    for count in [2, 100] {
        let mut triples = Resource::container().managed_triples(&path);
        for number in 0..count {
            let predicate = NamedNode::new(format!("http://purl.org/dc/terms/term{number}"))?;
            triples.push(Triple::new(
                NamedNode::new(path.to_iri())?,
                predicate,
                Literal::from("Harbour"),
            ));
        }
        by_the_crate(&serializer, &triples, &urls)?;
        let ours = per_item(&[&triples], |triples| by_ours(triples, &urls));
        let theirs = per_item(&[&triples], |triples| by_the_crate(&serializer, triples, &urls));
        row(&[count.to_string(), time(ours), time(theirs), format!("{:.1}", theirs / ours)]);
    }
    Ok(())
}
