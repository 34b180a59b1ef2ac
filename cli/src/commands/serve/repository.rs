//! `doorward serve` with a repository.

use std::fs::DirBuilder;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use doorward_delegate::{DelegateName, Guard};
use doorward_server::authentication::create_users_file;
use doorward_server::{Config, Server};
use tracing::warn;

use super::Args;
use crate::data::Data;
use crate::failure::Failure;

const DATA: &str = "doorward-data";
const USERS: &str = "users.properties";
const AUDIT: &str = "audit.jsonl";

#[derive(clap::Args)]
#[group(id = "repository")]
#[command(next_help_heading = "Repository")]
pub struct Options {
    /// The data folder, created on first use, or a postgres:// URL [default: doorward-data]
    #[arg(long, value_name = "DIR", conflicts_with = "policy")]
    data: Option<Data>,

    /// A scenario file with which to fill a new data folder
    #[arg(long, value_name = "FILE", conflicts_with = "policy")]
    tree: Option<PathBuf>,

    /// What decides: xacml, roles, webac, oak, remote, container or none [default: xacml]
    #[arg(long, value_name = "NAME", conflicts_with = "policy")]
    delegate: Option<DelegateName>,
}

pub fn server(args: &Args) -> Result<Server, Failure> {
    let (options, mut config) = (&args.repository, args.config()?);
    let configured = || config.data.clone().unwrap_or_else(|| DATA.into()).into_os_string().into();
    let store = options.data.clone().unwrap_or_else(configured);
    let guard = options.open(&store, &config)?;
    if let (Some(tree), None, Some(table)) =
        (&options.tree, &config.repository.server, &guard.config().server)
    {
        config = args.over(Config::from_scenario(table.clone(), tree)?);
    }
    // A server on a database keeps only its own files in the default folder.
    let data = store.folder().unwrap_or(Path::new(DATA));
    if config.users.is_none() || config.audit.file.is_none() {
        create_private(data)?;
    }
    if config.users.is_none() {
        let file = config.users.insert(data.join(USERS));
        create_users_file(file, |password| {
            let file = file.display();
            writeln!(io::stdout(), "Created {file} with this login, which is shown only once.")?;
            writeln!(io::stdout(), "fedoraAdmin password: {password}")
        })?;
    }
    config.audit.file.get_or_insert_with(|| data.join(AUDIT));
    warn_of_risks(&config, &guard);
    Ok(Server::new(config)?.with_repository(Arc::new(guard)))
}

impl Options {
    fn open(&self, data: &Data, config: &Config) -> Result<Guard, Failure> {
        let repository = data.open()?;
        let is_new = repository.snapshot().revision() == 0;
        let mut settings = config.repository.clone();
        settings.delegate = self.delegate.or(settings.delegate);
        let mut builder = Guard::builder(repository).config(settings);
        if let Some(tree) = &self.tree {
            builder = builder.scenario_file(tree)?;
            if !is_new {
                let tree = tree.display();
                warn!(
                    "{data} is not new, so the resources in {tree} are left out; `doorward import` adds them"
                );
            }
        }
        Ok(builder.build()?)
    }
}

fn create_private(folder: &Path) -> Result<(), Failure> {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    let created = builder.recursive(true).create(folder);
    created.map_err(|cause| Failure::new(format!("cannot create {}: {cause}", folder.display())))
}

fn warn_of_risks(config: &Config, guard: &Guard) {
    if guard.config().delegate == Some(DelegateName::None) {
        warn!("the delegate is `none`: everyone may do everything");
    }
    if !config.address().ip().is_loopback() && config.tls.is_none() {
        warn!("listening beyond loopback without TLS: passwords travel in the clear");
    }
    for warning in guard.warnings() {
        warn!("{warning}");
    }
    for policy in guard.state().authority.policies().iter() {
        if let Err(fault) = policy.pdp() {
            warn!("the policy {} cannot be used, so it denies everything: {fault}", policy.path());
        }
    }
}
