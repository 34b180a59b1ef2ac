//! Random policies of every version, in which a random part of the attributes is the resource's.

use std::borrow::Cow;
use std::collections::BTreeMap;

use doorward_analysis::filter::{
    Attributes, Column, Condition, Conditions, Language, Obligations, Values,
};
use doorward_conformance::generate::{Generator, Shape};
use doorward_engine::XacmlVersion::{V1, V2, V3};
use doorward_engine::{
    AttributeFinder, AttributeKey, Category, Compiler, Decision, FinderError, Request, Value,
};

use super::{Index, Layout, Resource, fits};

#[derive(Clone, Copy)]
struct World<'a> {
    caller: &'a Request,
    columns: &'a BTreeMap<AttributeKey, Column>,
    resource: &'a Resource,
}

fn bag(request: &Request, key: &AttributeKey) -> Vec<Value> {
    let found = request.attributes().filter(|(found, _)| {
        (&found.category, &found.id, &found.data_type) == (&key.category, &key.id, &key.data_type)
            && (key.issuer.is_none() || key.issuer == found.issuer)
    });
    found.map(|(_, value)| value.clone()).collect()
}

impl Attributes for World<'_> {
    fn values(&self, key: &AttributeKey, _: &mut Conditions) -> Values {
        match self.columns.get(key) {
            Some(column) => Values::Stored { column: column.clone(), failed: Condition::FALSE },
            None => Values::Known(bag(self.caller, key)),
        }
    }
}

impl AttributeFinder for World<'_> {
    fn find(&self, key: &AttributeKey, _: &Request) -> Result<Cow<'_, [Value]>, FinderError> {
        Ok(self
            .columns
            .get(key)
            .map_or_else(|| bag(self.caller, key), |it| self.resource[it].clone())
            .into())
    }
}

/// `DOORWARD_SEEDS` asks for a longer run.
fn run(language: Language) {
    let seeds = std::env::var("DOORWARD_SEEDS").map_or(200, |it| it.parse().unwrap());
    let mut index = Index::new(language);
    let (mut exact, mut approximate) = (0, 0);
    for seed in 0..seeds {
        let shape = match seed % 50 {
            0 => Shape::Wide,
            1 => Shape::Deep,
            2..14 => Shape::Branching,
            _ => Shape::Small,
        };
        let mut generator = Generator::new(seed, shape, &[V1, V2, V3, V3]);
        let policies = generator.policies();
        let (root, catalog) = policies.parse().unwrap();
        let pdp = Compiler::new().policy_finder(&catalog).compile(root).unwrap();
        let layout = if seed % 2 == 0 { Layout::Native } else { Layout::Indexed };
        let stored =
            pdp.attributes().enumerate().filter(|(at, _)| (*at as u64 + seed) % 7 <= seed / 7 % 7);
        let column = |(at, key): (usize, &AttributeKey)| {
            let renamed = AttributeKey::new(
                Category::Resource,
                &format!("urn:column:{at}"),
                key.data_type.clone(),
            );
            (key.clone(), Column::of(&renamed))
        };
        let columns: BTreeMap<_, _> = stored.map(column).collect();
        let resource = |request: Request| {
            let fitting =
                |key| Some(bag(&request, key)).filter(|bag| fits(layout, bag)).unwrap_or_default();
            columns.iter().map(|(key, column)| (column.clone(), fitting(key))).collect()
        };
        let resources: Vec<Resource> = (0..24).map(|_| resource(generator.request())).collect();
        index.load(layout, &resources);
        for obligations in [Obligations::Ignore, Obligations::Deny] {
            let caller = generator.request();
            let world = World { caller: &caller, columns: &columns, resource: &resources[0] };
            let permits = |resource| {
                let result = pdp.decide_with(&Request::new(), &World { resource, ..world });
                result.decision() == Decision::Permit
                    && (obligations == Obligations::Ignore || result.obligations().is_empty())
            };
            let permitted: Vec<_> = resources.iter().map(permits).collect();
            let mut conditions = Conditions::new();
            let condition = conditions.permitted(&pdp, &world, obligations).unwrap();
            let filter =
                conditions.finish(condition).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
            let written = index.check(&filter, &permitted, &|at| {
                format!(
                    "seed {seed}, {obligations:?}, {:?}\n{:.6000}",
                    resources[at],
                    policies.root.text()
                )
            });
            if permitted.contains(&true) && permitted.contains(&false) {
                *if written.left_out.is_empty() { &mut exact } else { &mut approximate } += 1;
            }
        }
    }
    println!("filters that tell resources apart: {exact} exact, {approximate} approximate");
    assert!(
        exact > seeds / 8 && approximate > seeds / 100,
        "{exact} exact, {approximate} approximate"
    );
}

#[test]
fn sparql_selects_what_decisions_permit() {
    run(Language::Sparql);
}

#[test]
#[ignore = "needs Lucene and a JDK"]
fn solr_selects_what_decisions_permit() {
    run(Language::Solr);
}
