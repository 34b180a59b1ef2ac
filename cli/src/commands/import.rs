//! `doorward import`: a scenario file or an export into a repository, all or nothing.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use doorward_delegate::repository::Repository;
use doorward_delegate::{Config, Scenario};

use super::Answer;
use crate::data::Data;
use crate::diagnostics::{Severity, print_message};
use crate::failure::Failure;

#[derive(clap::Args)]
pub struct Args {
    /// The data folder, created if it is missing, or a postgres:// URL
    #[arg(long, value_name = "DIR")]
    data: Data,

    /// A scenario file or an export; - for standard input
    file: PathBuf,
}

/// Reads the scenario in `file`, or for `-`, on standard input.
pub fn read_scenario(file: &Path, repository: &Repository) -> Result<Scenario, Failure> {
    Ok(match file == Path::new("-") {
        true => Scenario::read(io::stdin().lock(), Path::new("standard input"), repository)?,
        false => Scenario::load(file, repository)?,
    })
}

pub fn run(args: &Args) -> Result<Answer, Failure> {
    let repository = args.data.open()?;
    let scenario = read_scenario(&args.file, &repository)?;
    let count = scenario.resources().count();
    if count == 0 && scenario.config.is_none() {
        // This is what a failed export leaves, and it must not pass for a restore.
        let file = args.file.display();
        return Err(Failure::new(format!("{file} has no resources or configuration to import")));
    }
    crate::progress::showing("importing", "", |_| {
        doorward_delegate::import(&repository, &scenario)
    })?;
    scenario
        .config
        .iter()
        .flat_map(Config::warnings)
        .for_each(|it| print_message(Severity::Warning, &it));
    let plural = if count == 1 { "" } else { "s" };
    writeln!(io::stdout(), "imported {count} resource{plural} into {}", args.data)?;
    Ok(Answer::Yes)
}
