//! `doorward filter`: what a caller may see, as a Solr or SPARQL filter.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use doorward_analysis::filter::{
    Filter, FilterError, Language, Mapping, Obligations, Precision, Written,
};
use doorward_delegate::Part;
use doorward_delegate::index::IndexError;
use doorward_engine::{Category, Request, limits};
use doorward_files::read_limited;

use super::Answer;
use crate::diagnostics::{Severity, print_message};
use crate::failure::Failure;
use crate::options::{PolicyOptions, ReportFormat};
use crate::tree::{CallerOptions, TreeOptions};

/// The options that make sense only with --policy, and only without it.
const OF_POLICIES: [&str; 6] =
    ["refs", "combine", "attributes", "request", "mapping", "ignore_obligations"];
const OF_REPOSITORY: [&str; 7] = ["config", "delegate", "user", "group", "ip", "now", "content"];

#[derive(clap::Args)]
#[command(
    mut_group("repository", |group| group.arg("policy")),
    mut_arg("policy", |it| it.required(false).requires("request").conflicts_with_all(OF_REPOSITORY)),
    mut_arg("tree", |it| it.conflicts_with_all(OF_POLICIES)),
    mut_arg("data", |it| it.conflicts_with_all(OF_POLICIES)),
)]
pub struct Args {
    #[command(flatten)]
    policies: PolicyOptions,

    /// With --policy: the request that gives the subject, action and environment; - for standard input
    request: Option<PathBuf>,

    #[command(flatten)]
    tree: TreeOptions,

    #[command(flatten)]
    caller: CallerOptions,

    /// Select a binary only if its content may be read, as an index of full text needs
    #[arg(long)]
    content: bool,

    /// The language to write: solr or sparql
    #[arg(long, value_name = "LANGUAGE")]
    to: Language,

    /// A TOML file that names each attribute's field or predicate [default: its AttributeId]
    #[arg(long, value_name = "FILE")]
    mapping: Option<PathBuf>,

    /// Where a test cannot be expressed, hide what it could decide instead of failing
    #[arg(long)]
    under_approximate: bool,

    /// Take a Permit with obligations as a Permit
    #[arg(long)]
    ignore_obligations: bool,

    /// How to print the filter
    #[arg(long, value_enum, default_value_t)]
    format: ReportFormat,
}

fn explained(error: FilterError) -> Failure {
    let help = match error {
        FilterError::Inexpressible(_) => {
            "--under-approximate hides the resources that it could decide"
        }
        FilterError::Obligation { .. } => "--ignore-obligations takes such a Permit as it is",
        _ => return error.into(),
    };
    Failure::new(format!("{error}\n{help}"))
}

fn read_mapping(path: &Path) -> Result<Mapping, Failure> {
    Mapping::parse(&read_limited(path, Mapping::MAX_BYTES)?)
        .map_err(|error| Failure::new(format!("{}: {error}", path.display())))
}

fn of_policies(args: &Args, request: &Path, precision: Precision) -> Result<Written, Failure> {
    let mapping = args.mapping.as_deref().map(read_mapping).transpose()?.unwrap_or_default();
    let (pdp, attributes) = (args.policies.load()?, args.policies.attribute_file()?);
    let request = Request::parse(&read_limited(request, limits::REQUEST_BYTES)?)
        .map_err(|error| Failure::new(format!("{}: {error}", request.display())))?;
    if request.attributes().any(|(key, _)| key.category == Category::Resource) {
        let message = "the request's resource attributes are not read: the index supplies them";
        print_message(Severity::Warning, message);
    }
    let obligations =
        if args.ignore_obligations { Obligations::Ignore } else { Obligations::Refuse };
    let filter = Filter::for_request(&pdp, &request, Some(&attributes), obligations);
    filter.and_then(|filter| filter.write(args.to, &mapping, precision)).map_err(explained)
}

fn of_repository(args: &Args, precision: Precision) -> Result<Written, Failure> {
    let ((guard, _), caller) = (args.tree.open()?, args.caller.caller());
    let part = if args.content { Part::Content } else { Part::Properties };
    let filter = |precision| guard.session(&caller).filter(part, args.to, precision);
    let failed = |error| match error {
        IndexError::Filter(error) => explained(error),
        other => other.into(),
    };
    let is_strict = precision == Precision::Exact;
    let written =
        filter(if is_strict { Precision::ExactForDefault } else { precision }).map_err(failed)?;
    // The filter may not name a policy to its caller, but the operator is told which to mend.
    if is_strict
        && !written.left_out.is_empty()
        && let Err(cause) = filter(Precision::Exact)
    {
        print_message(Severity::Warning, &cause.to_string());
    }
    Ok(written)
}

pub fn run(args: &Args) -> Result<Answer, Failure> {
    let precision =
        if args.under_approximate { Precision::UnderApproximate } else { Precision::Exact };
    let written = match &args.request {
        Some(request) => of_policies(args, request, precision),
        None => of_repository(args, precision),
    }?;
    if args.format == ReportFormat::Json {
        writeln!(io::stdout(), "{:#}", written.to_json())?;
        return Ok(Answer::Yes);
    }
    let left_out =
        written.left_out.iter().map(|test| format!("permitted resources may be hidden: {test}"));
    left_out.chain(written.notes).for_each(|message| print_message(Severity::Warning, &message));
    writeln!(io::stdout(), "{}", written.text)?;
    Ok(Answer::Yes)
}
