//! Options of the commands that ask about a repository without serving it.

use std::net::IpAddr;
use std::path::PathBuf;
use std::time::SystemTime;

use doorward_delegate::repository::Repository;
use doorward_delegate::repository::scenario::{Case, parse_instant};
use doorward_delegate::{Caller, Config, DelegateName, Guard};

use crate::commands::read_scenario;
use crate::data::Data;
use crate::diagnostics::{Severity, print_message};
use crate::failure::Failure;

/// The repository to ask about.
#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("repository").required(true))]
pub struct TreeOptions {
    /// A scenario file that describes the tree; - for standard input
    #[arg(long, value_name = "FILE", group = "repository")]
    tree: Option<PathBuf>,

    /// A data folder or postgres:// URL, which a server may be using
    #[arg(long, value_name = "DIR", group = "repository")]
    data: Option<Data>,

    #[command(flatten)]
    settings: Settings,
}

/// What overrides a tree's own settings.
#[derive(clap::Args)]
pub struct Settings {
    /// Settings that override the tree's own, as the server's --config does
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,

    /// What decides: xacml, roles, webac, oak, remote, container or none [default: the tree's own setting, else xacml]
    #[arg(long, value_name = "NAME")]
    delegate: Option<DelegateName>,
}

/// From where and when a question is asked.
#[derive(clap::Args)]
pub struct Circumstances {
    /// The caller's address
    #[arg(long, value_name = "ADDRESS")]
    pub ip: Option<IpAddr>,

    /// Ask as of this date or time, such as 2031-05-01T12:00:00Z
    #[arg(long, value_name = "TIME", value_parser = instant)]
    pub now: Option<SystemTime>,
}

/// Who asks, from where and when.
#[derive(clap::Args)]
pub struct CallerOptions {
    /// Who asks [default: anonymous]
    #[arg(long, value_name = "NAME")]
    user: Option<String>,

    /// Another principal of the caller; repeats
    #[arg(long, value_name = "NAME")]
    group: Vec<String>,

    #[command(flatten)]
    circumstances: Circumstances,
}

impl CallerOptions {
    pub fn caller(&self) -> Caller {
        let Circumstances { ip, now } = self.circumstances;
        let caller =
            Caller::user(self.user.as_deref().unwrap_or_default()).with_groups(&self.group);
        now.into_iter().fold(ip.into_iter().fold(caller, Caller::with_address), Caller::at)
    }
}

fn instant(text: &str) -> Result<SystemTime, String> {
    parse_instant(text).map(Into::into)
}

impl Settings {
    pub fn load(&self) -> Result<Config, Failure> {
        let mut config = self.config.as_deref().map(Config::load).transpose()?.unwrap_or_default();
        config.delegate = self.delegate.or(config.delegate);
        Ok(config)
    }
}

impl TreeOptions {
    /// The guard, and the cases of the scenario file.
    pub fn open(&self) -> Result<(Guard, Vec<Case>), Failure> {
        let config = self.settings.load()?;
        let repository =
            self.data.as_ref().map_or_else(|| Ok(Repository::in_memory()), Data::open_read_only)?;
        let mut scenario =
            self.tree.as_ref().map(|file| read_scenario(file, &repository)).transpose()?;
        let cases = scenario.as_mut().map(|scenario| std::mem::take(&mut scenario.cases));
        let builder = Guard::builder(repository).config(config);
        let builder = scenario.into_iter().fold(builder, |builder, it| builder.scenario(it));
        let guard = builder.build()?;
        guard.config().warnings().iter().for_each(|it| print_message(Severity::Warning, it));
        Ok((guard, cases.unwrap_or_default()))
    }
}
