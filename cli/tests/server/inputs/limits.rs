//! Input just past each limit. The cases are filed under the rows of `docs/limits.md`.

use std::collections::{BTreeMap, BTreeSet};

use doorward_delegate::repository::{Error, Repository, Resource};

use super::{Case, describe, source, table};

fn rows(name: &str) -> BTreeMap<String, Vec<Case>> {
    table(&format!("limits/{name}"))
}

fn check(name: &str) {
    let mut faults = Vec::new();
    for (row, cases) in rows(name) {
        for (number, case) in (1..).zip(cases) {
            if let Some((file, test)) = &case.test {
                assert!(source(file).contains(&format!("fn {test}(")), "{file} lacks {test}");
                continue;
            }
            assert!(case.status != 0 || !case.says.is_empty(), "{row}: it expects nothing");
            let outcome = case.outcome(|_, text| text.into());
            if !case.expects(&outcome) {
                faults.push(format!("{row}, case {number}: {}", describe(&outcome)));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}

macro_rules! tables {
    ($($name:ident),*) => {
        const TABLES: &[&str] = &[$(stringify!($name)),*];
        $(#[test]
        fn $name() {
            check(stringify!($name));
        })*
    };
}

tables!(policies, requests, xml, files, repository, http, rdf, tools);

#[test]
fn every_row_has_a_case_and_every_case_a_row() {
    let page = source("docs/limits.md");
    let lines = page.lines().filter_map(|line| line.strip_prefix("| ")?.strip_suffix(" |"));
    let listed: BTreeSet<_> = lines.skip(1).map(str::to_owned).collect();
    let tested: BTreeSet<_> = TABLES.iter().flat_map(|name| rows(name).into_keys()).collect();
    let unmatched: Vec<_> = listed.symmetric_difference(&tested).collect();
    assert!(unmatched.is_empty(), "{unmatched:#?}");
}

#[test]
fn the_cap_holds() {
    assert_eq!(crate::harness::Folder::capped().shell("ulimit -d"), (0, "2097152\n".into()));
}

/// No command keeps a repository in memory alone, so the test starts itself again under the cap.
#[test]
fn the_change_log_is_trimmed_under_the_cap() {
    if std::env::var_os("DOORWARD_TEST_CAPPED").is_none() {
        let (this, name) =
            (std::env::current_exe().unwrap(), "the_change_log_is_trimmed_under_the_cap");
        let folder = crate::harness::Folder::capped();
        std::os::unix::fs::symlink(this, folder.path("tests")).unwrap();
        let (status, output) = folder.shell(&format!("DOORWARD_TEST_CAPPED=1 ./tests {name}"));
        return assert!(status == 0 && output.contains("1 passed"), "{output}");
    }
    let repository = Repository::in_memory();
    for _ in 0..10_002 {
        let mut transaction = repository.transaction(None);
        transaction.put(&"/a".parse().unwrap(), Resource::container()).unwrap();
        transaction.commit().unwrap();
    }
    let since = |revision| repository.changes_since(revision, &repository.snapshot());
    assert!(since(2).is_ok() && matches!(since(1), Err(Error::LogTrimmed { oldest: 2, .. })));
}
