//! The `doorward` command: arguments and printing, one module a command.

mod batch;
mod commands;
mod data;
mod diagnostics;
mod failure;
mod options;
mod progress;
mod tree;

use std::process::ExitCode;

use clap::Parser;

use crate::commands::{Answer, Command};

/// An XACML policy engine for content repositories.
#[derive(Parser)]
#[command(name = "doorward", version, after_help = EXIT_STATUS)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const EXIT_STATUS: &str =
    "Exit status: 0 yes or done; 1 no (denied, failed, found, different); 2 could not run.";

fn main() -> ExitCode {
    doorward_server::use_worker_processes();
    match Cli::parse().command.run() {
        Ok(Answer::Yes) => ExitCode::SUCCESS,
        Ok(Answer::No) => ExitCode::from(1),
        Err(failure) => {
            failure.print();
            ExitCode::from(2)
        }
    }
}
