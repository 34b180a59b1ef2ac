//! What others wait while one user sends the costliest requests, with the server in 1 GiB of memory.

#[path = "../../../cli/tests/server/load/assaults.rs"]
#[expect(dead_code, reason = "the tests use the rest")]
mod assaults;

use std::collections::BTreeMap;
use std::fs;
use std::time::{Duration, Instant};

use super::http::{binary, doorward};
use crate::measure::{heading, row, time};
use crate::{Options, Result};

const MEMORY_KIBIBYTES: u32 = 1 << 20;
const PAUSE: Duration = Duration::from_millis(50);

/// For each probe, its latencies in nanoseconds, shortest first.
fn latencies(address: &str, length: Duration) -> Result<[Vec<f64>; 3]> {
    let (started, mut all) = (Instant::now(), <[Vec<f64>; 3]>::default());
    for round in (0..).take_while(|_| started.elapsed() < length) {
        for ((name, request, expected), times) in assaults::probes(round).into_iter().zip(&mut all)
        {
            let sent = Instant::now();
            match request.send(address)? {
                status if status == expected => times.push(sent.elapsed().as_secs_f64() * 1e9),
                status => return Err(format!("{name} was answered {status}").into()),
            }
        }
        std::thread::sleep(PAUSE);
    }
    all.iter_mut().for_each(|times| times.sort_by(f64::total_cmp));
    Ok(all)
}

fn summary(times: &[f64]) -> String {
    let at = |percent: usize| time(times[(times.len() - 1) * percent / 100]);
    format!("{}, {}, {}", at(50), at(95), at(100))
}

pub fn run(options: &Options) -> Result<()> {
    let (binary, length) =
        (binary(options)?, Duration::from_secs(if options.quick { 1 } else { 12 }));
    let probes = assaults::probes(0).map(|(name, ..)| name);
    heading(
        "Under one user's load: median, 95th percentile and worst",
        &[&["Load"][..], &probes, &["Peak memory", "Its own answers"]].concat(),
    );
    for assault in [None].into_iter().chain(assaults::all().iter().map(Some)) {
        let folder = tempfile::tempdir()?;
        fs::write(folder.path().join("tree.toml"), assaults::TREE)?;
        fs::write(folder.path().join("users"), assaults::USERS)?;
        let arguments = ["--tree", "tree.toml", "--users", "users"];
        let (server, url) = doorward(&binary, folder.path(), &arguments, Some(MEMORY_KIBIBYTES))?;
        let (address, mut answers) = (url.trim_start_matches("http://"), BTreeMap::new());
        let times = match assault {
            None => latencies(address, length / 4),
            Some(assault) => assault.during(address, |progress| {
                let times = latencies(address, length);
                for &status in progress.statuses.lock().iter().flat_map(|all| all.iter()) {
                    *answers.entry(status).or_insert(0) += 1;
                }
                times
            })?,
        };
        let name = assault.map_or("none", |assault| assault.name);
        let log = || fs::read_to_string(folder.path().join("log")).unwrap_or_default();
        let times = times.map_err(|cause| format!("during {name}: {cause}\n{}", log()))?;
        let answers: Vec<_> =
            answers.iter().map(|(status, count)| format!("{count} × {status}")).collect();
        let cells = [name.to_owned()].into_iter().chain(times.iter().map(|times| summary(times)));
        row(&cells.chain([server.peak_memory(), answers.join(", ")]).collect::<Vec<_>>());
    }
    Ok(())
}
