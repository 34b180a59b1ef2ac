//! Starts `doorward serve` in a temporary folder, and talks to it.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::TcpStream;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::time::{Duration, Instant};

use base64::prelude::*;
use tempfile::TempDir;
use ureq::http;

/// The password of every user that [`Folder::users`] writes.
pub const PASSWORD: &str = "tulip42";

const PATIENCE: Duration = Duration::from_secs(120);

/// Polls until `probe` finds something.
#[track_caller]
pub fn eventually<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(found) = probe() {
            return found;
        }
        assert!(started.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// A server's working folder.
#[derive(Clone)]
pub struct Folder {
    folder: Arc<TempDir>,
    /// The memory that its programs get, in KiB.
    cap: Option<u32>,
}

impl Folder {
    pub fn new() -> Self {
        Self { folder: Arc::new(TempDir::new().unwrap()), cap: None }
    }

    /// One whose programs get 2 GiB of memory and two minutes of processor time.
    pub fn capped() -> Self {
        Self::within(2 << 20)
    }

    /// The same with so many KiB.
    pub fn within(kibibytes: u32) -> Self {
        Self { cap: Some(kibibytes), ..Self::new() }
    }

    /// A shell here, in which `$0` is the binary.
    fn script(&self, script: &str) -> Command {
        // The cap is on data, since the allocator reserves address space by the number of cores.
        let cap = self.cap.map(|cap| format!("ulimit -d {cap} && ulimit -t 120 || exit"));
        let cap = cap.unwrap_or_default();
        let mut command = Command::new("sh");
        command.args(["-c", &format!("{cap}\n{script}"), env!("CARGO_BIN_EXE_doorward")]);
        command.current_dir(self.folder.path()).stdin(Stdio::null());
        command
    }

    /// The exit status of shell commands, and all that they print.
    pub fn shell(&self, lines: &str) -> (i32, String) {
        let script = format!("binary=$0; doorward() {{ \"$binary\" \"$@\"; }}; exec 2>&1; {lines}");
        let output = self.script(&script).output().unwrap();
        (output.status.code().unwrap_or(-1), String::from_utf8_lossy(&output.stdout).into_owned())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Writes or replaces a file in one step.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        let (draft, file) = (self.path("draft"), self.path(name));
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        fs::write(&draft, content).unwrap();
        fs::rename(draft, file).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    /// Writes `users.properties` from pairs of a name and its container roles.
    pub fn users(&self, users: &[(&str, &str)]) -> &Self {
        let lines = users.iter().map(|(name, roles)| format!("{name}: {PASSWORD},{roles}\n"));
        self.write("users.properties", lines.collect::<String>())
    }

    /// Runs `doorward serve` on a free port, and waits until it listens.
    #[track_caller]
    pub fn serve(&self, arguments: &[&str]) -> Server {
        self.try_serve(arguments).unwrap_or_else(|output| panic!("it did not start:\n{output}"))
    }

    /// Serves a repository filled from the scenario `tree`, with the settings `config`. `root` is a
    /// `fedoraAdmin`; `ann`, `bob`, `johndoe` and `janedee` are users.
    #[track_caller]
    pub fn repository(&self, tree: &str, config: &str) -> Server {
        let users = ["ann", "bob", "johndoe", "janedee"].map(|name| (name, "fedoraUser"));
        self.users(&[&users[..], &[("root", "fedoraAdmin")]].concat());
        self.write("tree.toml", tree).write("config.toml", config);
        self.serve(&["--tree=tree.toml", "--config=config.toml", "--users=users.properties"])
    }

    /// The output of a `doorward serve` that must refuse to start.
    #[track_caller]
    pub fn refusal(&self, arguments: &[&str]) -> String {
        self.try_serve(arguments).err().expect("it started")
    }

    /// The server, or the output with which it refused to start. Its shell first runs any `limits.sh`.
    pub fn try_serve(&self, arguments: &[&str]) -> Result<Server, String> {
        let log = tempfile::NamedTempFile::new().unwrap();
        let output = || File::options().append(true).open(&log).unwrap();
        let listen =
            ["--listen", "127.0.0.1:0"].into_iter().filter(|_| !arguments.contains(&"--listen"));
        let child = self
            .script(r#"[ -f limits.sh ] && . ./limits.sh; exec "$0" serve "$@""#)
            .args(listen)
            .args(arguments)
            .stdout(output())
            .stderr(output())
            .spawn()
            .unwrap();
        let config = ureq::Agent::config_builder()
            .http_status_as_error(false)
            .allow_non_standard_methods(true)
            .max_redirects(0)
            .max_idle_connections(0)
            .proxy(None)
            .timeout_global(Some(PATIENCE));
        let agent = config.build().into();
        let mut server = Server { url: String::new(), folder: self.clone(), child, log, agent };
        server.url = eventually("the server to listen", || {
            if let Some(status) = server.child.try_wait().unwrap() {
                assert_eq!(status.code(), Some(2), "{}", server.log());
                return Some(Err(server.log()));
            }
            let log = server.log();
            Some(Ok(log.split_once("listening on ")?.1.split_once('\n')?.0.to_owned()))
        })?;
        Ok(server)
    }
}

/// A running server, killed when dropped.
pub struct Server {
    /// Such as `http://127.0.0.1:40000`.
    pub url: String,
    pub folder: Folder,
    child: Child,
    log: tempfile::NamedTempFile,
    agent: ureq::Agent,
}

impl Server {
    /// Its standard output and standard error so far.
    pub fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap()
    }

    /// Waits for the first line of a repository's audit log that is `wanted`.
    #[track_caller]
    pub fn audited(&self, wanted: impl Fn(&serde_json::Value) -> bool) -> serde_json::Value {
        eventually("a line in the audit log", || {
            let log = self.folder.read("doorward-data/audit.jsonl");
            log.lines().filter_map(|line| serde_json::from_str(line).ok()).find(&wanted)
        })
    }

    pub fn request(&self, method: &str, path: &str) -> Call<'_> {
        let request = http::Request::builder().method(method).uri(format!("{}{path}", self.url));
        Call { agent: &self.agent, request, body: Vec::new() }
    }

    pub fn get(&self, path: &str) -> Call<'_> {
        self.request("GET", path)
    }

    pub fn connect(&self) -> TcpStream {
        let stream = TcpStream::connect(self.url.split_once("//").unwrap().1).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream
    }

    /// Sends bytes as they are, and reads until the server closes the connection.
    pub fn raw(&self, request: impl AsRef<[u8]>) -> String {
        let (mut stream, mut reply) = (self.connect(), Vec::new());
        stream.write_all(request.as_ref()).unwrap();
        // A reset after the reply ends it as well as a close does.
        let _ = stream.read_to_end(&mut reply);
        String::from_utf8_lossy(&reply).into_owned()
    }

    /// Sends a signal, such as `TERM` or `KILL`.
    pub fn signal(&self, name: &str) {
        let script = format!("kill -{name} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &script]).status().unwrap().success());
    }

    pub fn wait(&mut self) -> ExitStatus {
        eventually("the server to exit", || self.child.try_wait().unwrap())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// The value of an `Authorization` header.
pub fn basic(user: &str, password: &str) -> String {
    format!("Basic {}", BASE64_STANDARD.encode(format!("{user}:{password}")))
}

#[must_use]
pub struct Call<'s> {
    agent: &'s ureq::Agent,
    request: http::request::Builder,
    body: Vec<u8>,
}

impl Call<'_> {
    pub fn header(mut self, name: &str, value: &str) -> Self {
        self.request = self.request.header(name, value);
        self
    }

    /// Logs in with [`PASSWORD`].
    pub fn user(self, name: &str) -> Self {
        self.header("Authorization", &basic(name, PASSWORD))
    }

    pub fn body(self, media_type: &str, body: impl AsRef<[u8]>) -> Self {
        self.bytes(body.as_ref().to_vec()).header("Content-Type", media_type)
    }

    pub fn bytes(self, body: Vec<u8>) -> Self {
        Self { body, ..self }
    }

    pub fn try_send(self) -> Result<Reply, ureq::Error> {
        let request = self.request.body(self.body)?;
        let asked = format!("{} {}", request.method(), request.uri());
        let (head, mut body) = self.agent.run(request)?.into_parts();
        let bytes = body.with_config().read_to_vec()?;
        let text = String::from_utf8_lossy(&bytes).into_owned();
        Ok(Reply { status: head.status.as_u16(), headers: head.headers, bytes, text, asked })
    }

    #[track_caller]
    pub fn send(self) -> Reply {
        self.try_send().unwrap()
    }

    /// Sends it, and checks the status.
    #[track_caller]
    pub fn expect(self, status: u16) -> Reply {
        let reply = self.send();
        assert_eq!(reply.status, status, "{}: {}", reply.asked, reply.text);
        reply
    }
}

pub struct Reply {
    pub status: u16,
    pub headers: http::HeaderMap,
    pub bytes: Vec<u8>,
    pub text: String,
    asked: String,
}

impl Reply {
    /// All values of a header, joined by commas; empty if there is none.
    pub fn header(&self, name: &str) -> String {
        let values = self.headers.get_all(name).iter().map(|value| value.to_str().unwrap());
        values.collect::<Vec<_>>().join(", ")
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_slice(&self.bytes).unwrap_or_else(|error| panic!("{error}: {}", self.text))
    }
}
