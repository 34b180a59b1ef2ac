//! The suites in `../shared`: each request's caller against the resources of all the requests.

use std::collections::BTreeMap;
use std::path::Path;

use doorward_analysis::filter::{Column, Filter, Language, Obligations};
use doorward_engine::{Category, Compiler, Decision, Document, Request, Source};

use super::{Index, Layout, Resource, fits};

/// How many of the filters for one folder's policy are exact, and how many are not.
fn run(index: &mut Index, folder: &Path, callers: usize) -> [usize; 2] {
    let read = |name| std::fs::read_to_string(folder.join(name)).unwrap();
    let document = Document::parse(&Source::new("policy.xml", read("policy.xml"))).unwrap();
    let pdp = Compiler::new().compile(document).unwrap();
    let requests: Vec<_> =
        read("requests.txt").lines().take(25).map(|it| Request::parse_str(it).unwrap()).collect();
    let keys = pdp.attributes().filter(|key| key.category == Category::Resource);
    let columns: BTreeMap<_, _> = keys.map(|key| (key, Column::of(key))).collect();
    let resource = |request: &Request| {
        let bag = |key| request.attributes().filter(move |it| it.0 == key).map(|it| it.1.clone());
        columns
            .iter()
            .map(|(key, column)| (column.clone(), bag((*key).clone()).collect()))
            .collect()
    };
    let mut resources: Vec<Resource> = requests.iter().map(resource).collect();
    resources.retain(|resource| resource.values().all(|bag| fits(Layout::Native, bag)));
    index.load(Layout::Native, &resources);

    let mut counts = [0, 0];
    for caller in &requests[..callers] {
        let permits = |resource: &Resource| {
            let mut request = caller.hiding(|category, _| *category == Category::Resource);
            for (column, bag) in resource {
                bag.iter().for_each(|it| request.add(Category::Resource, column.id(), it.clone()));
            }
            pdp.decide(&request).decision() == Decision::Permit
        };
        let permitted: Vec<_> = resources.iter().map(permits).collect();
        let filter = Filter::for_request(&pdp, caller, None, Obligations::Ignore).unwrap();
        let context = |at| format!("{}: {:?}", folder.display(), resources[at]);
        let left_out = index.check(&filter, &permitted, &context).left_out;
        left_out.iter().take(1).for_each(|test| println!("{}: {test}", folder.display()));
        counts[usize::from(!left_out.is_empty())] += 1;
    }
    counts
}

fn run_all(language: Language, suite: &str, callers: usize) -> [usize; 2] {
    let shared = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared");
    let folders = std::fs::read_dir(shared.join(suite)).unwrap().map(|it| it.unwrap().path());
    let mut index = Index::new(language);
    let counts = folders.filter(|it| it.is_dir()).map(|it| run(&mut index, &it, callers));
    counts.fold([0, 0], |sum, counts| [sum[0] + counts[0], sum[1] + counts[1]])
}

#[test]
#[ignore = "needs ../shared"]
fn sparql_is_exact_on_the_shared_policies() {
    assert_eq!(run_all(Language::Sparql, "suites/random-2.0", 5), [300, 0]);
    assert_eq!(run_all(Language::Sparql, "workloads", 2), [8, 0]);
}

#[test]
#[ignore = "needs ../shared, Lucene and a JDK"]
fn solr_is_exact_on_the_shared_policies_unless_they_relate_two_values() {
    let [exact, approximate] = run_all(Language::Solr, "suites/random-2.0", 5);
    assert!(exact >= 285, "{exact} exact, {approximate} approximate");
    assert_eq!(run_all(Language::Solr, "workloads", 2), [8, 0]);
}
