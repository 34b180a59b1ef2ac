//! SPARQL Update on one resource's own triples.
//!
//! It runs on a copy of those triples and nothing else, so it can neither see nor change another
//! resource. IRIs are URLs while it runs, as the client sees them.
//!
//! The [`plain`] forms that clients send are run directly, with counted work. All else, and what turns
//! out to be too much work for that, is left to the [`general`] parser and evaluator in a worker.

mod direct;
mod edit;
mod general;
mod graph;
mod plain;
mod size;
#[cfg(test)]
mod tests;

use std::cell::Cell;
use std::io;
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use axum::body::Bytes;
use doorward_delegate::Error;
use doorward_delegate::repository::ResourcePath;
use doorward_delegate::repository::oxrdf::Triple;
use doorward_delegate::repository::rdf::{gather, weight};

use self::general::Script;
use self::graph::{Graph, Halt, WORK_BYTES};
use super::exchange::Exchange;
use super::urls::Urls;
use super::worker::{self, Channel, Ended, Job, Refusal, Reply};
use crate::config::Limits;
use crate::load::Hold;
use crate::text;

pub(super) const SPARQL_UPDATE: &str = "application/sparql-update";

/// The work that an update may do without waiting for a turn.
const SLIGHT_WORK_BYTES: usize = 32 << 20;
/// An update up to this length is first tried in a small worker, for so long.
const SMALL_BYTES: usize = 64 << 10;
const SMALL_TIME: Duration = Duration::from_millis(500);

/// Asked before an update matches any triple, since its outcome would show what it matched.
type MayRead<'a> = &'a dyn Fn() -> Result<(), Error>;

/// The update of one request, which may be run more than once.
pub(super) struct Update {
    body: Bytes,
    limit: Duration,
    /// Of the limit, by all its runs so far. Waiting for a turn does not count.
    used: Mutex<Duration>,
    /// Its place for a small worker, if it got one. All runs keep to that, since a later run may be
    /// holding up other writers and should not begin to wait for a turn then.
    place: OnceLock<Option<Hold>>,
}

/// One run of an update.
struct Run<'a> {
    text: &'a str,
    /// What `<>` stands for.
    base: &'a str,
    urls: &'a Urls,
    may_read: MayRead<'a>,
}

impl Update {
    pub(super) fn new(body: Bytes, limits: &Limits) -> Self {
        Self { body, limit: limits.update, used: Mutex::default(), place: OnceLock::new() }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.body.is_empty()
    }

    /// What it makes of the `triples` of `path`. Both are as the repository has them.
    pub(super) fn apply(
        &self,
        exchange: &Exchange,
        path: &ResourcePath,
        mut triples: Vec<Triple>,
        may_read: MayRead<'_>,
    ) -> Result<Vec<Triple>, Error> {
        let text = text::decode(&self.body).map_err(|cause| Error::Invalid(cause.to_string()))?;
        size::check(&text).map_err(Error::Invalid)?;
        let was_allowed = Cell::new(false);
        let may_read =
            &|| if was_allowed.get() { Ok(()) } else { may_read().map(|()| was_allowed.set(true)) };
        let run =
            Run { text: &text, base: &exchange.urls.of(path), urls: &exchange.urls, may_read };
        let revised =
            match self.timed(|time| run.directly(&mut triples, SLIGHT_WORK_BYTES, time))? {
                Ok(revised) => revised,
                Err(halt) => match self.run_small(exchange, &run, &triples, &halt)? {
                    Some(revised) => revised,
                    None => exchange.as_large(|| self.run_large(&run, triples, halt))?,
                },
            };
        exchange.reserve(revised.iter().map(weight).sum())?;
        Ok(revised)
    }

    /// Tries an update that is not plain without waiting for anyone. None if it may need more.
    fn run_small(
        &self,
        exchange: &Exchange,
        run: &Run<'_>,
        triples: &[Triple],
        halt: &Halt,
    ) -> Result<Option<Vec<Triple>>, Error> {
        let is_fit =
            *halt == Halt::NotPlain && run.text.len() <= SMALL_BYTES && worker::are_allowed();
        let place = self.place.get_or_init(|| exchange.lane().small_worker().filter(|_| is_fit));
        if place.is_none() {
            return Ok(None);
        }
        self.timed(|time| {
            let talk = |it: &mut Channel<'_>| run.in_worker(triples.iter().cloned(), it);
            match worker::converse(Job::SmallUpdate, time.min(SMALL_TIME), talk) {
                // Only the full limits say whether it is invalid.
                Err(Error::Invalid(_)) => Ok(None),
                done => done,
            }
        })
    }

    /// Goes on after a slight run came to a `halt`.
    fn run_large(
        &self,
        run: &Run<'_>,
        mut triples: Vec<Triple>,
        halt: Halt,
    ) -> Result<Vec<Triple>, Error> {
        if halt != Halt::NotPlain
            && let Ok(revised) = self.timed(|time| run.directly(&mut triples, WORK_BYTES, time))?
        {
            return Ok(revised);
        }
        let revised = self.timed(|time| match worker::are_allowed() {
            true => worker::converse(Job::Update, time, |it| run.in_worker(triples, it)),
            false => stacker::grow(worker::STACK_BYTES, || run.in_process(triples, time)),
        });
        revised?.ok_or_else(|| self.late())
    }

    /// Gives `work` the time that is left, if there is any.
    fn timed<T>(&self, work: impl FnOnce(Duration) -> Result<T, Error>) -> Result<T, Error> {
        let mut used = self.used.lock().unwrap_or_else(PoisonError::into_inner);
        let (time, started) = (self.limit.checked_sub(*used), Instant::now());
        let done = work(time.ok_or_else(|| self.late())?);
        *used += started.elapsed();
        done
    }

    fn late(&self) -> Error {
        Error::Invalid(format!("the update ran past the limit of {} s", self.limit.as_secs()))
    }
}

impl Run<'_> {
    /// It leaves `triples` as they are if it halts.
    fn directly(
        &self,
        triples: &mut Vec<Triple>,
        work: usize,
        time: Duration,
    ) -> Result<Result<Vec<Triple>, Halt>, Error> {
        let (mut graph, started) = (Graph::new(self.urls, work), Instant::now());
        let operations = match plain::parse(self.text, self.base, &graph) {
            Ok(operations) => operations,
            Err(halt) => return Ok(Err(halt)),
        };
        if operations.iter().any(|operation| !operation.patterns.is_empty()) {
            (self.may_read)()?;
        }
        let ran = (triples.iter().try_for_each(|triple| graph.load(triple.clone())))
            .and_then(|()| direct::run(&operations, &mut graph, &|| started.elapsed() > time))
            .and_then(|()| graph.pay_for_result());
        if let Err(halt) = ran {
            return Ok(Err(halt));
        }
        *triples = Vec::new();
        collect(&graph).map(Ok)
    }

    /// None if the time runs out.
    fn in_process(
        &self,
        triples: Vec<Triple>,
        time: Duration,
    ) -> Result<Option<Vec<Triple>>, Error> {
        let (mut graph, started) = (Graph::new(self.urls, WORK_BYTES), Instant::now());
        let script = Script::parse(self.text, self.base, &graph)?;
        if script.reads_triples {
            (self.may_read)()?;
        }
        triples.into_iter().try_for_each(|triple| graph.load(triple)).map_err(Refusal::from)?;
        match script.run(&mut graph, time.saturating_sub(started.elapsed())) {
            Err(_) if started.elapsed() > time => Ok(None),
            Err(refusal) => Err(refusal.into()),
            Ok(()) => collect(&graph).map(Some),
        }
    }

    /// The server's side of [`work`].
    fn in_worker(
        &self,
        triples: impl IntoIterator<Item = Triple>,
        worker: &mut Channel<'_>,
    ) -> Result<Vec<Triple>, Ended> {
        [&self.urls.beside(""), self.base].into_iter().try_for_each(|text| worker.send(text))?;
        worker.send(self.text)?;
        match worker.reply()? {
            Reply::Refused(refusal) => return Err(Ended::Refused(refusal.into())),
            Reply::No => {}
            _ => (self.may_read)()?,
        }
        worker.send_triples(triples.into_iter().map(Ok))?;
        worker.triples()
    }
}

fn collect(graph: &Graph<'_>) -> Result<Vec<Triple>, Error> {
    gather(graph.result()?.map(Ok::<_, String>)).map_err(|cause| Error::Invalid(cause.to_string()))
}

/// A worker takes the update and says whether it matches triples. Then it takes the triples, and gives
/// what becomes of them.
pub(super) fn work(server: &mut Channel<'_>, job: Job) -> io::Result<()> {
    let (urls, base) = (Urls::new(server.text()?), server.text()?);
    let work = if matches!(job, Job::SmallUpdate) { SLIGHT_WORK_BYTES } else { WORK_BYTES };
    let mut graph = Graph::new(&urls, work);
    let text = String::from_utf8(server.body()?).map_err(io::Error::other)?;
    let script = match Script::parse(&text, &base, &graph) {
        Ok(script) => script,
        Err(refusal) => return server.send_refusal(&refusal),
    };
    drop(text);
    server.send_answer(script.reads_triples)?;
    let mut loaded = Ok(());
    // The server sends them all before it listens.
    while let Reply::Triple(triple) = server.reply()? {
        loaded = loaded.and_then(|()| graph.load(triple));
    }
    // The server keeps the time.
    let ran = loaded.map_err(Refusal::from).and_then(|()| script.run(&mut graph, Duration::MAX));
    match ran.and_then(|()| graph.result()) {
        Ok(triples) => server.send_triples(triples.map(Ok)),
        Err(refusal) => server.send_refusal(&refusal),
    }
}
