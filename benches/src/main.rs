//! Doorward's benchmarks. `docs/performance.md` has the method and the current figures.

mod large_tree;
mod measure;
mod rest;
mod sections;
mod workloads;

use std::path::{Path, PathBuf};

use clap::{Parser, ValueEnum};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Section {
    /// Decisions on bare policies, and XML to XML
    Engine,
    /// `diff` with one rule flipped, and `check`
    Analysis,
    /// Decisions, deletes, writes and start-up on large trees
    Tree,
    /// The webac and oak delegates beside xacml, on the large tree
    Acls,
    /// Search filters, the index and searches on large trees
    Filter,
    /// The server beside nginx; needs wrk and nginx
    Http,
    /// The server's answers to others while one user sends the costliest requests
    Load,
    /// The server's Turtle writer beside oxttl's
    Turtle,
}

#[derive(Parser)]
struct Options {
    /// The sections to run [default: all]
    sections: Vec<Section>,

    /// Also run the workloads in this folder, each a folder with policy.xml and requests.txt
    #[arg(long, value_name = "DIR")]
    workloads: Option<PathBuf>,

    /// Divide the large sizes by 100, to see that the benchmarks work
    #[arg(long)]
    quick: bool,

    /// The binary for the http and load sections [default: a release build]
    #[arg(long, value_name = "FILE")]
    doorward: Option<PathBuf>,

    /// Another binary, such as an earlier release, for the http section to run in turns with it
    #[arg(long, value_name = "FILE")]
    beside: Option<PathBuf>,

    /// How the tree section measures start-up in a process of its own
    #[arg(long, hide = true)]
    open: Option<PathBuf>,

    /// Passed by `cargo bench`
    #[arg(long, hide = true)]
    bench: bool,
}

impl Options {
    fn size(&self, full: usize) -> usize {
        if self.quick { full / 100 } else { full }
    }
}

/// Cargo runs benchmarks in their package, and people type paths from the workspace.
fn from_workspace(path: &Path) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

fn main() -> Result<()> {
    let options = Options::parse();
    if let Some(folder) = &options.open {
        return sections::tree::open_and_report(folder);
    }
    let all = Section::value_variants().iter();
    for section in all.filter(|each| options.sections.is_empty() || options.sections.contains(each))
    {
        match section {
            Section::Engine => sections::engine::run(&options)?,
            Section::Analysis => sections::analysis::run(&options)?,
            Section::Tree => sections::tree::run(&options)?,
            Section::Acls => sections::acls::run(&options)?,
            Section::Filter => sections::filter::run(&options)?,
            Section::Http => sections::http::run(&options)?,
            Section::Load => sections::load::run(&options)?,
            Section::Turtle => rest::run()?,
        }
    }
    Ok(())
}
