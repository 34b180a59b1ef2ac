//! A real PostgreSQL for tests: in a temporary folder, on loopback, and stopped when it is dropped.
#![cfg(unix)]
#![expect(clippy::unwrap_used, clippy::expect_used, reason = "a failed step should fail the test")]

use std::fs::{self, File};
use std::net::TcpListener;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use tempfile::TempDir;

/// The password of the role `doorward`, which owns each database and is no superuser.
pub const PASSWORD: &str = "s3cret-tulip";

/// PostgreSQL refuses to run as root.
const NOBODY: u32 = 65534;

const SETTINGS: &str = "
listen_addresses = '127.0.0.1'
shared_buffers = 16MB
dynamic_shared_memory_type = mmap
jit = off
";

/// One PostgreSQL server.
#[derive(Debug)]
pub struct Cluster {
    folder: TempDir,
    programs: PathBuf,
    is_root: bool,
    port: u16,
    server: Mutex<Option<Child>>,
    databases: AtomicU32,
}

impl Cluster {
    /// One for all the tests that are running and leave the server alone.
    pub fn shared() -> Arc<Self> {
        static SHARED: Mutex<Weak<Cluster>> = Mutex::new(Weak::new());
        let mut shared = SHARED.lock().unwrap();
        let cluster = shared.upgrade().unwrap_or_else(|| Arc::new(Self::start()));
        *shared = Arc::downgrade(&cluster);
        cluster
    }

    /// Starts a new one.
    pub fn start() -> Self {
        let arguments = "-D data -U postgres -E UTF8 --no-locale --no-sync --auth-local=trust \
            --auth-host=scram-sha-256";
        let cluster =
            Self::made_by(|new| succeed(new.command("initdb").args(arguments.split(' '))));
        cluster.sql("postgres", &format!("CREATE ROLE doorward LOGIN PASSWORD '{PASSWORD}'"));
        cluster
    }

    /// Starts a standby that follows this one until `SELECT pg_promote()`.
    pub fn standby(&self) -> Self {
        Self::made_by(|new| {
            let mut backup = self.client("pg_basebackup");
            succeed(
                backup.args(["-R", "-N", "-c", "fast", "-D"]).arg(new.folder.path().join("data")),
            )
        })
    }

    /// The port that it listens on.
    pub fn port(&self) -> u16 {
        self.port
    }

    /// `fill` makes the folder `data`.
    fn made_by(fill: impl FnOnce(&Self) -> String) -> Self {
        let installed =
            fs::read_dir("/usr/lib/postgresql").expect("Debian's postgresql is missing");
        let programs = installed.map(|version| version.unwrap().path().join("bin"));
        let programs = programs.filter(|programs| programs.join("initdb").exists()).max().unwrap();
        let folder = tempfile::tempdir_in("/tmp").unwrap();
        let is_root = folder.path().metadata().unwrap().uid() == 0;
        let (server, databases) = Default::default();
        let mut cluster = Self { folder, programs, is_root, port: 0, server, databases };
        cluster.hand_over("");
        fill(&cluster);
        let sockets = format!("unix_socket_directories = '{}'", cluster.folder.path().display());
        cluster.write("data/postgresql.conf", format!("{SETTINGS}{sockets}\n"));
        // Another test can take the port first.
        let started = (0..10).any(|_| {
            cluster.port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
            cluster.try_to_run()
        });
        assert!(started, "{}", cluster.log());
        cluster
    }

    /// Creates an empty database, and gives its name.
    pub fn create_database(&self) -> String {
        let name = format!("db{}", self.databases.fetch_add(1, Ordering::Relaxed));
        self.sql("postgres", &format!("CREATE DATABASE {name} OWNER doorward"));
        name
    }

    /// The URL of a database, with the password.
    pub fn url(&self, database: &str) -> String {
        format!("postgres://doorward:{PASSWORD}@127.0.0.1:{}/{database}", self.port)
    }

    /// Runs statements as the superuser, and gives their rows.
    pub fn sql(&self, database: &str, sql: &str) -> String {
        succeed(self.client("psql").args(["-XAtq", "-d", database, "-c", sql]))
    }

    /// A client program such as `psql`, set up to connect as the superuser.
    pub fn client(&self, program: &str) -> Command {
        let mut command = self.command(program);
        command.env("PGHOST", self.folder.path()).env("PGPORT", self.port.to_string());
        command.env("PGUSER", "postgres");
        command
    }

    /// Writes a file that only the server can read, such as `data/server.key`.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let file = self.folder.path().join(name);
        fs::write(&file, content).unwrap();
        fs::set_permissions(file, fs::Permissions::from_mode(0o600)).unwrap();
        self.hand_over(name);
    }

    /// Kills all its processes at once, as a crash does.
    pub fn kill(&self) {
        self.signal("STOP");
        self.signal("KILL");
        self.server.lock().unwrap().take().unwrap().wait().unwrap();
    }

    /// Starts it again on the same port, stopping it first if it runs.
    pub fn restart(&self) {
        self.stop("INT");
        // Killed processes take a moment to let go of their shared memory.
        let started = Instant::now();
        while !self.try_to_run() {
            assert!(started.elapsed() < Duration::from_secs(60), "{}", self.log());
        }
    }

    /// Sends a signal, such as `STOP` or `CONT`, to the server and each of its children.
    pub fn signal(&self, name: &str) {
        let server = self.server.lock().unwrap();
        let id = server.as_ref().unwrap().id().to_string();
        if name == "STOP" {
            // It must start no further child once they are listed.
            signal(name, &id);
        }
        let statuses = fs::read_dir("/proc").unwrap().filter_map(|process| {
            let process = process.ok()?;
            Some((process.file_name(), fs::read_to_string(process.path().join("status")).ok()?))
        });
        let children = statuses.filter(|(_, status)| status.contains(&format!("\nPPid:\t{id}\n")));
        let children: Vec<_> = children.map(|(id, _)| id.into_string().unwrap()).collect();
        signal(name, &format!("{id} {}", children.join(" ")));
    }

    fn stop(&self, how: &str) {
        if self.server.lock().unwrap().is_some() {
            self.signal("CONT");
            let mut server = self.server.lock().unwrap().take().unwrap();
            signal(how, &server.id().to_string());
            server.wait().unwrap();
        }
    }

    /// False if the server exits before it is ready.
    fn try_to_run(&self) -> bool {
        let log = File::create(self.folder.path().join("log")).unwrap();
        let mut command = self.command("postgres");
        command
            .args(["-D", "data", "-p", &self.port.to_string()])
            .stdout(Stdio::null())
            .stderr(log);
        let mut server = self.server.lock().unwrap();
        let (running, started) = (server.insert(command.spawn().unwrap()), Instant::now());
        while !self.log().contains("ready to accept") {
            std::thread::sleep(Duration::from_millis(20));
            if started.elapsed() > Duration::from_secs(120) {
                running.kill().unwrap();
            }
            if running.try_wait().unwrap().is_some() {
                *server = None;
                return false;
            }
        }
        true
    }

    fn log(&self) -> String {
        fs::read_to_string(self.folder.path().join("log")).unwrap()
    }

    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(self.programs.join(program));
        command.current_dir(self.folder.path()).env_clear().stdin(Stdio::null());
        if self.is_root {
            command.uid(NOBODY).gid(NOBODY);
        }
        command
    }

    fn hand_over(&self, name: &str) {
        if self.is_root {
            chown(self.folder.path().join(name), Some(NOBODY), Some(NOBODY)).unwrap();
        }
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        self.stop("QUIT");
    }
}

/// A child may have ended since it was listed, so failure means nothing.
fn signal(name: &str, ids: &str) {
    Command::new("sh").args(["-c", &format!("kill -{name} {ids}")]).output().unwrap();
}

/// Runs a command that must succeed, and gives its output.
pub fn succeed(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().trim().to_owned()
}
