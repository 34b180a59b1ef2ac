//! The processes that run costly updates, and servers that have none.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::{Arc, mpsc};
use std::{fs, thread};

use doorward_delegate::repository::Repository;
use doorward_delegate::{DelegateName, Guard};

use super::updates::NOT_PLAIN;
use crate::harness::{Folder, PASSWORD, Server, basic, eventually};

const TREE: &str = "resources.'/a'.roles = { ann = ['writer'], bob = ['writer'] }";
const INSERT: &str = "INSERT DATA { <> <urn:p> 1 }";

fn endless() -> String {
    let product: String = (0..20).map(|n| format!("?s{n} ?p{n} ?o{n} . ")).collect();
    format!("INSERT {{ <> <urn:p> ?n }} WHERE {{ SELECT (COUNT(*) AS ?n) {{ {product} }} }}")
}

/// The fields of a process's `stat` from its state on. Its parent is at 1, and its niceness at 16.
fn stat(process: &str) -> Option<Vec<String>> {
    let stat = fs::read_to_string(format!("/proc/{process}/stat")).ok()?;
    Some(stat.rsplit_once(") ")?.1.split(' ').map(str::to_owned).collect())
}

/// The server's children, zombies included.
fn workers(server: &Server) -> Vec<String> {
    let folder = fs::canonicalize(server.folder.path("")).unwrap();
    let is_server =
        |id: &str| fs::read_link(format!("/proc/{id}/cwd")).is_ok_and(|it| it == folder);
    let all =
        fs::read_dir("/proc").unwrap().filter_map(|it| it.ok()?.file_name().into_string().ok());
    all.filter(|id| stat(id).is_some_and(|stat| is_server(&stat[1]))).collect()
}

#[test]
fn one_user_has_one_worker_which_holds_up_nobody_and_dies_with_the_server() {
    // With so little memory, the whole server has one turn for large requests.
    let config = "server.limits = { update_seconds = 1000, memory_bytes = 1_073_741_824 }";
    let server = Folder::capped().repository(TREE, config);
    let large_workers = || {
        let is_large = |id: &String| {
            fs::read_to_string(format!("/proc/{id}/cmdline"))
                .is_ok_and(|it| it.contains("\0update\0"))
        };
        workers(&server).into_iter().filter(is_large).collect::<Vec<_>>()
    };
    let (update, login) = (endless(), basic("ann", PASSWORD));
    let _open = [(); 8].map(|()| {
        let mut connection = server.connect();
        let head = format!("PATCH /rest/a HTTP/1.1\r\nHost: h\r\nAuthorization: {login}\r\nContent-Type: application/sparql-update");
        write!(connection, "{head}\r\nContent-Length: {}\r\n\r\n{update}", update.len()).unwrap();
        connection
    });
    let worker = eventually("a worker of low priority", || {
        large_workers()
            .pop()
            .filter(|id| stat(id).is_some_and(|it| it[16].parse::<i32>().unwrap() >= 10))
    });
    server.update("bob", "/a", INSERT).expect(204);
    server.update("bob", "/a", &format!("{INSERT}{NOT_PLAIN}")).expect(204);
    assert_eq!(large_workers(), [&*worker]);
    server.signal("KILL");
    eventually("the worker to die", || stat(&worker).is_none_or(|it| it[0] == "Z").then_some(()));
}

#[test]
fn a_worker_that_is_stopped_leaves_nothing_behind() {
    let server = Folder::capped().repository(TREE, "server.limits.update_seconds = 1");
    let reply = server.update("ann", "/a", &endless()).expect(400);
    assert!(reply.text.contains("ran past the limit of 1 s"), "{}", reply.text);
    assert_eq!(workers(&server), [""; 0]);
}

fn patch(url: &str, update: &str) -> (u16, String) {
    let config = ureq::Agent::config_builder().http_status_as_error(false).proxy(None);
    let request = ureq::Agent::from(config.build()).patch(format!("{url}/rest"));
    let mut reply = request.content_type("application/sparql-update").send(update).unwrap();
    (reply.status().as_u16(), reply.body_mut().read_to_string().unwrap())
}

/// Runs `client` with the URL of a server in `folder` that permits everything. The shell commands
/// `start` end in the program to run.
fn with_server<T: Send>(folder: &Path, start: &str, client: impl FnOnce(&str) -> T + Send) -> T {
    fs::write(folder.join("config.toml"), "server.limits.update_seconds = 100").unwrap();
    let script = format!("{start} serve --listen=127.0.0.1:0 --delegate=none --config=config.toml");
    let mut command = Command::new("sh");
    command.args(["-c", &script, env!("CARGO_BIN_EXE_doorward")]).current_dir(folder);
    let mut server = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let mut lines = BufReader::new(server.stdout.take().unwrap()).lines().map(Result::unwrap);
    let url = lines.find_map(|line| Some(line.strip_prefix("listening on ")?.to_owned())).unwrap();
    let outcome = thread::scope(|scope| scope.spawn(|| client(&url)).join());
    server.kill().unwrap();
    server.wait().unwrap();
    outcome.unwrap()
}

#[test]
fn workers_start_after_the_binary_is_replaced() {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let binary = folder.path().join("doorward");
    let reply = with_server(folder.path(), r#"ln "$0" doorward && exec ./doorward"#, |url| {
        fs::remove_file(&binary).unwrap();
        fs::write(&binary, "not a program").unwrap();
        patch(url, &format!("{INSERT}{NOT_PLAIN}"))
    });
    assert_eq!(reply, (204, String::new()));
}

#[test]
fn the_largest_updates_at_once_fit_in_a_gigabyte_of_address_space() {
    let copies: String = (0..1200).map(|n| format!("<> <urn:p{n}> ?t . ")).collect();
    let text = "x".repeat(100_000);
    let copying = format!(
        "INSERT DATA {{ <> <urn:t> '{text}' }}; INSERT {{ {copies} }} WHERE {{ <> <urn:t> ?t }}"
    );
    let nested = format!("{}1{}", "(".repeat(9), " IN (1,2,3,4,5,6,7,8))".repeat(9));
    let updates = [
        (format!("{copying}{NOT_PLAIN}"), "bytes of triples"),
        (copying, "bytes of triples"),
        (format!("INSERT {{ }} WHERE {{ FILTER({nested}) }}"), "limit of 256 MiB"),
    ];
    let folder = tempfile::tempdir().unwrap();
    let start = r#"ulimit -v 1048576 && printf $$ > id && exec "$0""#;
    with_server(folder.path(), start, |url| {
        // Whether more arenas would be too many depends on how many threads have started.
        if cfg!(target_env = "gnu") {
            let id = fs::read_to_string(folder.path().join("id")).unwrap();
            let environment = fs::read(format!("/proc/{id}/environ")).unwrap();
            assert!(environment.split(|&byte| byte == 0).any(|it| it == b"MALLOC_ARENA_MAX=1"));
        }
        thread::scope(|scope| {
            for (update, cause) in updates.iter().cycle().take(9) {
                scope.spawn(move || {
                    let (status, text) = patch(url, update);
                    assert!(status == 400 && text.contains(cause), "{status}: {text}");
                });
            }
        });
        assert_eq!(patch(url, INSERT).0, 204);
    });
}

/// This test program would not pass for a worker if it were started again.
#[test]
fn a_program_that_allows_no_workers_runs_updates_itself_and_stops_them() {
    let mut config = doorward_server::Config::default();
    config.listen = Some("127.0.0.1:0".parse().unwrap());
    config.limits.update = std::time::Duration::from_secs(3);
    let mut settings = doorward_delegate::Config::default();
    settings.delegate = Some(DelegateName::None);
    let guard = Guard::builder(Repository::in_memory()).config(settings).build().unwrap();
    let server = doorward_server::Server::new(config).unwrap().with_repository(Arc::new(guard));
    let ((tell, url), (stop, stopped)) = (mpsc::channel(), tokio::sync::oneshot::channel::<()>());
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let serving =
        server.serve(move |url| tell.send(url.to_owned()).unwrap(), async { _ = stopped.await });
    let client = thread::spawn(move || {
        let (url, _stop) = (url.recv().unwrap(), stop);
        [format!("{INSERT}{NOT_PLAIN}"), endless()].map(|update| patch(&url, &update))
    });
    runtime.block_on(serving).unwrap();
    let [done, stopped] = client.join().unwrap();
    assert_eq!((done.0, stopped.0), (204, 400));
    assert!(stopped.1.contains("ran past the limit of 3 s"), "{}", stopped.1);
}
