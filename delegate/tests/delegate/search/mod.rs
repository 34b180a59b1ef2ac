//! Filters on real search engines, against the guard's decisions; the index; and `search`.

#[expect(clippy::expect_used, clippy::panic, reason = "a failed step should fail the test")]
#[path = "../../../../authoring/analysis/tests/analysis/filter/engines/mod.rs"]
mod engines;
mod find;
mod index;
mod isolation;
mod marks;
mod random;
mod sources;

use std::collections::{BTreeMap, BTreeSet};

use doorward_delegate::filter::{Language, Precision};
use doorward_delegate::index::{Format, Mark, Update};
use doorward_delegate::repository::{Descendants, ResourcePath, Tree};
use doorward_delegate::{Action, Caller, Guard, Part};
use engines::{Lucene, Triplestore};
use serde_json::Value as Json;

fn text(update: &Update, format: Format) -> String {
    let mut out = Vec::new();
    update.write(format, None, &mut out).unwrap();
    String::from_utf8(out).unwrap()
}

fn paths(guard: &Guard) -> Vec<ResourcePath> {
    let tree = &guard.state().snapshot;
    let all = Descendants::and_self(tree, tree.locate(&ResourcePath::root()).unwrap());
    all.map(|at| at.unwrap().path().clone()).collect()
}

/// An outside index that follows a guard by its updates alone.
struct Mirror {
    lucene: Option<Lucene>,
    documents: BTreeMap<String, Json>,
    fields: Vec<Json>,
    store: Triplestore,
    mark: Option<Mark>,
}

impl Mirror {
    fn new(language: Language) -> Self {
        let lucene = (language == Language::Solr).then(Lucene::start);
        let (documents, fields, mark) = Default::default();
        Self { lucene, documents, fields, store: Triplestore::load(""), mark }
    }

    /// Says whether the update was whole.
    fn follow(&mut self, guard: &Guard) -> bool {
        let update = guard.index(self.mark.as_ref()).unwrap();
        self.mark = Some(update.mark().to_string().parse().unwrap());
        let Some(lucene) = &mut self.lucene else {
            self.store.0.update(&text(&update, Format::Sparql)).unwrap();
            return update.is_whole();
        };
        let json: Json = serde_json::from_str(&text(&update, Format::Solr)).unwrap();
        let list = |key: &str| json[key].as_array().unwrap().clone();
        self.documents.retain(|id, _| {
            json["whole"] == false && !list("deleted").contains(&id.as_str().into())
        });
        let named = |document: Json| (document["id"].as_str().unwrap().to_owned(), document);
        self.documents.extend(list("documents").into_iter().map(named));
        self.fields.extend(list("fields"));
        lucene.load(&self.fields, self.documents.values());
        update.is_whole()
    }

    /// What the caller's filter selects, and whether it is exact.
    fn select(&mut self, guard: &Guard, caller: &Caller, part: Part) -> (BTreeSet<String>, bool) {
        let language = if self.lucene.is_some() { Language::Solr } else { Language::Sparql };
        let filter = guard.session(caller).filter(part, language, Precision::UnderApproximate);
        let filter = filter.unwrap();
        let shown = match &mut self.lucene {
            Some(lucene) => lucene.select(&filter.text),
            None => self.store.select("?resource <urn:doorward:index:kind> ?kind", &filter.text),
        };
        (shown, filter.left_out.is_empty())
    }

    /// Asserts that each part's filter selects what decisions permit, or if it is not exact, no more.
    /// Gives how many exact ones told resources apart.
    fn check(&mut self, guard: &Guard, caller: &Caller, context: &str) -> usize {
        let (session, all) = (guard.session(caller), paths(guard));
        let opens = |path: &&ResourcePath| session.decide(Action::Read, *path).is_permit();
        let expected = [
            (Part::Properties, session.visible(&all).unwrap()),
            (Part::Content, all.iter().filter(opens).cloned().collect()),
        ];
        let mut telling = 0;
        for (part, permitted) in expected {
            let permitted: BTreeSet<_> = permitted.iter().map(ResourcePath::to_iri).collect();
            let (shown, is_exact) = self.select(guard, caller, part);
            let (leaked, hidden) = (&shown - &permitted, &permitted - &shown);
            assert!(
                leaked.is_empty() && (hidden.is_empty() || !is_exact),
                "{context}, {caller:?}, {part:?}: shows {leaked:?}, hides {hidden:?}"
            );
            telling += usize::from(is_exact && !shown.is_empty() && shown.len() < all.len());
        }
        telling
    }
}
