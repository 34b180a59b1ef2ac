//! The real server under `wrk`, beside nginx answering a fixed 200. All three share the machine.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::measure::{heading, row};
use crate::{Options, Result, workloads};

/// `ann:tulip42`.
const LOGIN: &str = "Authorization: Basic YW5uOnR1bGlwNDI=";
const TREE: &str = r#"
[resources."/maps"]
roles = { ann = ["reader"] }
[resources."/new"]
roles = { ann = ["writer"] }
[resources."/maps/1"]
turtle = '<> <http://purl.org/dc/terms/title> "Harbour" ; <http://purl.org/dc/terms/date> "1851" .'
"#;

const CREATE: &str = r#"wrk.method = 'POST'
wrk.headers['Content-Type'] = 'text/turtle'
wrk.body = '<> <http://purl.org/dc/terms/title> "Harbour" .'"#;

/// A server of ours, which ends with this value.
pub(super) struct Running(Child);

impl Running {
    /// The most memory that it has held, where the system tells.
    pub(super) fn peak_memory(&self) -> String {
        let status =
            fs::read_to_string(format!("/proc/{}/status", self.0.id())).unwrap_or_default();
        let peak =
            status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next());
        let peak = peak.and_then(|kibibytes| kibibytes.parse::<u64>().ok());
        peak.map(|kibibytes| format!("{} MiB", kibibytes >> 10)).unwrap_or_default()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        // SIGTERM, so that nginx takes its workers along.
        if Command::new("sh").args(["-c", "kill \"$0\"", &self.0.id().to_string()]).status().is_ok()
        {
            let _ = self.0.wait();
        }
    }
}

fn needs(program: &str) -> impl Fn(std::io::Error) -> String {
    move |error| format!("the http section needs {program}: {error}")
}

fn nginx(folder: &Path) -> Result<(Running, String)> {
    let address = TcpListener::bind("127.0.0.1:0")?.local_addr()?;
    let temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
        .map(|kind| format!("{kind}_temp_path temporary;"))
        .concat();
    let config = format!(
        "daemon off; worker_processes auto; pid nginx.pid; events {{}}
         http {{ {temporary} access_log off; keepalive_requests 1000000; server {{ listen {address} reuseport; return 200 'ok'; }} }}"
    );
    fs::write(folder.join("nginx.conf"), config)?;
    let child = Command::new("nginx")
        .arg("-p")
        .arg(folder)
        .args(["-e", "stderr", "-c", "nginx.conf"])
        .spawn();
    let running = Running(child.map_err(needs("nginx"))?);
    for _ in 0..100 {
        if let Ok(mut stream) = TcpStream::connect(address) {
            stream.write_all(b"GET / HTTP/1.0\r\n\r\n")?;
            stream.read_to_end(&mut Vec::new())?;
            return Ok((running, format!("http://{address}/")));
        }
        std::thread::sleep(Duration::from_millis(50));
    }
    Err("nginx did not start".into())
}

pub(super) fn binary(options: &Options) -> Result<PathBuf> {
    if let Some(given) = &options.doorward {
        return Ok(crate::from_workspace(given));
    }
    if !Command::new(env!("CARGO"))
        .args(["build", "--release", "-p", "doorward"])
        .status()?
        .success()
    {
        return Err("doorward did not build".into());
    }
    // This program is in <target>/<profile>/deps.
    Ok(std::env::current_exe()?
        .ancestors()
        .nth(3)
        .ok_or("no target folder")?
        .join("release/doorward"))
}

/// A server and its URL. It gets so many KiB of `memory`, if that is given.
pub(super) fn doorward(
    binary: &Path,
    folder: &Path,
    arguments: &[&str],
    memory: Option<u32>,
) -> Result<(Running, String)> {
    let cap = memory.map(|kibibytes| format!("ulimit -d {kibibytes} &&")).unwrap_or_default();
    let mut command = Command::new("sh");
    command.args(["-c", &format!(r#"{cap} exec "$0" "$@""#)]).arg(binary);
    command.args(["serve", "--listen", "127.0.0.1:0"]).args(arguments).current_dir(folder);
    let mut running = Running(
        command.stdout(Stdio::piped()).stderr(fs::File::create(folder.join("log"))?).spawn()?,
    );
    let mut lines = BufReader::new(running.0.stdout.take().ok_or("no output")?)
        .lines()
        .map_while(std::io::Result::ok);
    match lines
        .find_map(|line| Some(line.strip_prefix("listening on ")?.trim_end_matches('/').to_owned()))
    {
        Some(url) => Ok((running, url)),
        None => {
            Err(format!("doorward did not start: {}", fs::read_to_string(folder.join("log"))?)
                .into())
        }
    }
}

/// Requests a second. Any answer but a success is an error.
fn wrk(folder: &Path, seconds: u32, arguments: &[&str]) -> Result<f64> {
    let mut command = Command::new("wrk");
    let output = command
        .args(["-t1", "-c32", &format!("-d{seconds}s")])
        .args(arguments)
        .current_dir(folder)
        .output();
    let report = String::from_utf8(output.map_err(needs("wrk"))?.stdout)?;
    let rate =
        report.lines().find_map(|line| line.strip_prefix("Requests/sec:")?.trim().parse().ok());
    Ok(rate
        .filter(|_| !report.contains("Non-2xx") && !report.contains("Socket errors"))
        .ok_or(format!("wrk failed: {report}"))?)
}

pub fn run(options: &Options) -> Result<()> {
    let (binary, temporary, workload) =
        (binary(options)?, tempfile::tempdir()?, workloads::roles());
    let folder = temporary.path();
    let script = format!(
        "wrk.method = 'POST'\nwrk.headers['Content-Type'] = 'application/xacml+xml'\nwrk.body = [[{}]]",
        workload.requests[0]
    );
    for (name, text) in [
        ("policy.xml", workload.policy.as_str()),
        ("post.lua", &script),
        ("create.lua", CREATE),
        ("tree.toml", TREE),
        ("users.properties", "ann: tulip42,fedoraUser"),
    ] {
        fs::write(folder.join(name), text)?;
    }
    let (_nginx, fixed) = nginx(folder)?;
    let (mut running, mut urls) = (Vec::new(), Vec::new());
    let beside = options.beside.as_deref().map(crate::from_workspace);
    for (number, binary) in [binary].into_iter().chain(beside).enumerate() {
        let data = format!("data-{number}");
        let repository = ["--data", &data, "--tree", "tree.toml", "--users", "users.properties"];
        let (pdp, pdp_url) = doorward(&binary, folder, &["--policy", "policy.xml"], None)?;
        let (rest, rest_url) = doorward(&binary, folder, &repository, None)?;
        running.extend([pdp, rest]);
        urls.push([pdp_url, rest_url]);
    }
    let asked = ["-H", LOGIN, "-H", "X-Forwarded-Method: GET", "-H", "X-Forwarded-Uri: /maps/1"];
    // Each with its server, its path and the arguments for wrk.
    let targets: [(&str, usize, &str, &[&str]); 4] = [
        ("`POST /pdp`", 0, "/pdp", &["-s", "post.lua"]),
        ("Authenticated `GET /rest/maps/1`", 1, "/rest/maps/1", &["-H", LOGIN]),
        ("`GET /auth`", 1, "/auth", &asked),
        ("`POST /rest/new`, durably", 1, "/rest/new", &["-H", LOGIN, "-s", "create.lua"]),
    ];
    let (rounds, seconds) = if options.quick { (1, 1) } else { (5, 2) };
    let (mut reference, mut best) = (0.0_f64, [[0.0_f64; 2]; 4]);
    for _ in 0..rounds {
        reference = reference.max(wrk(folder, seconds, &[&fixed])?);
        for ((_, server, path, arguments), best) in targets.iter().zip(&mut best) {
            for (urls, best) in urls.iter().zip(best) {
                let url = format!("{}{path}", urls[*server]);
                *best = best.max(wrk(folder, seconds, &[*arguments, &[&url]].concat())?);
            }
        }
    }
    heading("Over HTTP", &["", "Requests a second", "÷ nginx", "÷ the other binary"]);
    row(&["nginx, a fixed 200".into(), format!("{reference:.0}"), "1.00".into(), String::new()]);
    for ((name, ..), [rate, other]) in targets.iter().zip(best) {
        let beside = if other > 0.0 { format!("{:.2}", rate / other) } else { String::new() };
        row(&[(*name).into(), format!("{rate:.0}"), format!("{:.2}", rate / reference), beside]);
    }
    Ok(())
}
