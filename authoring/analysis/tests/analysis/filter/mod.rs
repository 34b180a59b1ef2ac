//! Filters, run by real engines, against the engine's decision on each resource.

mod engines;
mod functions;
mod random;
mod shared;
mod written;

use std::collections::{BTreeMap, BTreeSet};

use doorward_analysis::filter::{Column, Filter, Language, Mapping, Precision, Written, index};
use doorward_engine::{DataType, Value};
use engines::{Lucene, Triplestore};
use oxigraph::model::{Literal, NamedNode};
use serde_json::{Value as Json, json};

type Resource = BTreeMap<Column, Vec<Value>>;

/// Whose index it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Layout {
    /// The user's own, with each attribute under its AttributeId in its natural type.
    Native,
    /// The one that `index` writes.
    Indexed,
}

fn name(number: usize) -> String {
    format!("urn:resource:{number}")
}

/// Whether the layout can hold the bag as it is. RDF has no repeats, neither has 128 bits, and a
/// user's own index is taken to be in NFC.
fn fits(layout: Layout, bag: &[Value]) -> bool {
    let repeats = |(at, value): (usize, &Value)| {
        bag[..at].iter().any(|it| it == value || it.to_string() == value.to_string())
    };
    let is_normal = bag.iter().all(|it| it.clone().normalized().as_str() == it.as_str());
    index::Record::new().set(&Column::reserved("any"), bag)
        && (layout == Layout::Indexed || is_normal && !bag.iter().enumerate().any(repeats))
}

fn record(resource: &Resource) -> index::Record {
    let mut record = index::Record::new();
    resource.iter().for_each(|(column, bag)| assert!(record.set(column, bag)));
    record
}

fn native_triples(resource: &Resource) -> Vec<(String, String)> {
    let object = |value: &Value| match NamedNode::new(value.to_string()) {
        Ok(iri) if *value.data_type() == DataType::AnyUri => iri.to_string(),
        _ => {
            let of = NamedNode::new(value.data_type().uri()).unwrap();
            Literal::new_typed_literal(format!("{value:#}"), of).to_string()
        }
    };
    let each =
        resource.iter().flat_map(|(column, bag)| bag.iter().map(move |value| (column, value)));
    let base = |column: &Column| if column.id().contains(':') { "" } else { engines::BASE };
    each.map(|(column, value)| (format!("<{}{}>", base(column), column.id()), object(value)))
        .collect()
}

/// The same fields as the index's, but under the AttributeId, and with real dates.
fn native_solr(fields: &mut [Json], documents: &mut [Json], columns: &BTreeSet<&Column>) {
    for column in columns {
        for suffix in ["", "_count"] {
            let (old, new) = (index::field(column) + suffix, format!("{}{suffix}", column.id()));
            let field = fields.iter_mut().find(|field| field["name"] == old).unwrap();
            field["name"] = json!(new);
            if suffix.is_empty()
                && matches!(column.data_type(), DataType::Date | DataType::DateTime)
            {
                field["type"] = json!("pdate");
            }
            for document in documents.iter_mut().filter_map(Json::as_object_mut) {
                if let Some(values) = document.remove(&old) {
                    document.insert(new.clone(), values);
                }
            }
        }
    }
}

/// Resources in a search engine.
struct Index {
    lucene: Option<Lucene>,
    store: Triplestore,
    mapping: Mapping,
}

impl Index {
    fn new(language: Language) -> Self {
        let lucene = (language == Language::Solr).then(Lucene::start);
        Self { lucene, store: Triplestore::load(""), mapping: Mapping::new() }
    }

    fn load(&mut self, layout: Layout, resources: &[Resource]) {
        self.mapping = if layout == Layout::Native { Mapping::new() } else { Mapping::of_index() };
        let Some(lucene) = &mut self.lucene else {
            let mut text = String::new();
            for (at, resource) in resources.iter().enumerate() {
                let triples = if layout == Layout::Native {
                    native_triples(resource)
                } else {
                    record(resource).to_rdf()
                };
                for (predicate, object) in
                    triples.into_iter().chain([("<urn:is>".into(), "<urn:one>".into())])
                {
                    text += &format!("<{}> {predicate} {object} <{}> .\n", name(at), index::GRAPH);
                }
            }
            self.store = Triplestore::load(&text);
            return;
        };
        let columns: BTreeSet<_> = resources.iter().flat_map(Resource::keys).collect();
        let mut fields: Vec<_> = columns.iter().flat_map(|it| index::solr_fields(it)).collect();
        let mut documents: Vec<_> =
            resources.iter().map(|it| Json::from(record(it).to_solr())).collect();
        documents
            .iter_mut()
            .enumerate()
            .for_each(|(at, document)| document["id"] = json!(name(at)));
        if layout == Layout::Native {
            native_solr(&mut fields, &mut documents, &columns);
        }
        lucene.load(&fields, &documents);
    }

    fn select(&mut self, text: &str) -> BTreeSet<String> {
        match &mut self.lucene {
            Some(lucene) => lucene.select(text),
            None => self.store.select("?resource <urn:is> <urn:one>", text),
        }
    }

    /// Asserts that the filter shows no more than `permitted`, and no less if it is exact.
    fn check(
        &mut self,
        filter: &Filter,
        permitted: &[bool],
        context: &dyn Fn(usize) -> String,
    ) -> Written {
        let language = if self.lucene.is_some() { Language::Solr } else { Language::Sparql };
        let written = filter.write(language, &self.mapping, Precision::UnderApproximate).unwrap();
        let is_exact = written.left_out.is_empty();
        assert_eq!(filter.write(language, &self.mapping, Precision::Exact).is_ok(), is_exact);
        let shown = self.select(&written.text);
        for (at, &permitted) in permitted.iter().enumerate() {
            let shown = shown.contains(&name(at));
            assert!(
                shown == permitted || (permitted && !is_exact),
                "shown: {shown}, permitted: {permitted}\n{:.6000}\n{}",
                written.text,
                context(at)
            );
        }
        written
    }
}
