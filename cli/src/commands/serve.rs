//! `doorward serve`

#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod arenas;
mod repository;
mod standalone;

use std::io::{self, Write};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use doorward_server::Config;
use doorward_server::config::parse_address;

use super::Answer;
use crate::failure::Failure;

#[derive(clap::Args)]
pub struct Args {
    /// The address to listen on; port 0 picks a free one [default: 127.0.0.1:8080]
    #[arg(long, value_name = "ADDRESS", value_parser = parse_address)]
    listen: Option<SocketAddr>,

    /// A jetty-users.properties or a tomcat-users.xml [default with a repository: users.properties in the data folder]
    #[arg(long, value_name = "FILE")]
    users: Option<PathBuf>,

    /// A TOML file of settings, which these options override
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,

    /// The audit log [default with a repository: audit.jsonl in the data folder]
    #[arg(long, value_name = "FILE")]
    audit: Option<PathBuf>,

    #[command(flatten)]
    repository: repository::Options,

    #[command(flatten)]
    standalone: standalone::Options,
}

pub fn run(args: &Args) -> Result<Answer, Failure> {
    tracing_subscriber::fmt().with_writer(io::stderr).with_target(false).init();
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    arenas::fit_to_memory();
    [&args.config, &args.users].into_iter().flatten().try_for_each(|file| refuse_pipe(file))?;
    let server = match args.standalone.files() {
        Some(files) => standalone::server(args.config()?, files)?,
        None => repository::server(args)?,
    };
    // A server is of use even if nobody reads its output.
    server.run(|url| drop(writeln!(io::stdout(), "listening on {url}")))?;
    Ok(Answer::Yes)
}

/// A pipe would be empty when it is read again, and its settings lost without a word.
fn refuse_pipe(file: &Path) -> Result<(), Failure> {
    #[cfg(unix)]
    if file.metadata().is_ok_and(|it| std::os::unix::fs::FileTypeExt::is_fifo(&it.file_type())) {
        let file = file.display();
        return Err(Failure::new(format!(
            "{file} is a pipe, but the server reads it more than once"
        )));
    }
    Ok(())
}

impl Args {
    fn config(&self) -> Result<Config, Failure> {
        Ok(self.over(self.config.as_ref().map(Config::load).transpose()?.unwrap_or_default()))
    }

    /// Lays the options over `config`.
    fn over(&self, mut config: Config) -> Config {
        config.listen = self.listen.or(config.listen);
        config.users = self.users.clone().or(config.users);
        config.audit.file = self.audit.clone().or(config.audit.file);
        config
    }
}
