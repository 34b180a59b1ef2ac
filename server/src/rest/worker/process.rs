//! Starting a worker, and being one.

use std::env;
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{self, Child, Command, Stdio};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use doorward_delegate::Error;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use super::{Channel, Ended, Job, STACK_BYTES, failure};

const FLAG: &str = "--doorward-worker";
/// Low enough to leave the processor to requests, but not so low that a busy server starves it.
const NICENESS: i32 = 10;

static PROGRAM: OnceLock<PathBuf> = OnceLock::new();

pub(super) fn allow_or_work() {
    let mut arguments = env::args_os().skip(1);
    if arguments.next().is_some_and(|first| first == FLAG) {
        let mut next = || arguments.next()?.into_string().ok();
        let job = next().and_then(|name| Job::ALL.into_iter().find(|job| job.name() == name));
        let task = job.zip(next().and_then(|seconds| seconds.parse().ok()));
        let is_done = task.is_some_and(|(job, seconds)| work(job, seconds).is_ok());
        process::exit(if is_done { 0 } else { 2 });
    }
    // This link leads to the running program even after its file has been replaced.
    let running = Some(Path::new("/proc/self/exe")).filter(|link| link.exists());
    if let Ok(program) = running.map_or_else(env::current_exe, |link| Ok(link.into())) {
        PROGRAM.get_or_init(|| program);
    }
}

pub(in crate::rest) fn are_allowed() -> bool {
    PROGRAM.get().is_some()
}

/// Starts a worker, lets `talk` speak with it, and ends it. None if that takes longer than `time`.
pub(in crate::rest) fn converse<T>(
    job: Job,
    time: Duration,
    talk: impl FnOnce(&mut Channel<'_>) -> Result<T, Ended>,
) -> Result<Option<T>, Error> {
    let (socket, theirs) = UnixStream::pair().map_err(failure)?;
    let mut worker = Worker::start(job, time, theirs).map_err(failure)?;
    let mut input = Timed { socket: &socket, started: Instant::now(), time };
    let mut output = input;
    let outcome = talk(&mut Channel::new(&mut input, &mut output));
    let cause = match outcome {
        Ok(done) => return Ok(Some(done)),
        Err(Ended::Refused(error)) => return Err(error),
        Err(Ended::Broken(cause)) => cause,
    };
    // A worker that has closed its end already has its status, which this does not change.
    let status = worker.0.kill().and_then(|()| worker.0.wait()).map_err(failure)?;
    match cause.kind() {
        ErrorKind::WouldBlock | ErrorKind::TimedOut => Ok(None),
        // A failed allocation aborts, a full stack faults, and the kernel kills for a full cgroup.
        kind if kind == ErrorKind::OutOfMemory || status.signal().is_some() => {
            let (what, limit) = (job.name(), memory_bytes(job) >> 20);
            Err(Error::Invalid(format!("the {what} needs more than the limit of {limit} MiB")))
        }
        _ => Err(failure(io::Error::other(format!("{status}; {cause}")))),
    }
}

/// It is killed and reaped however the conversation ends.
struct Worker(Child);

impl Worker {
    fn start(job: Job, time: Duration, socket: UnixStream) -> io::Result<Self> {
        let mut command = Command::new(PROGRAM.get().ok_or(ErrorKind::Unsupported)?);
        let seconds = time.as_secs().saturating_add(2).to_string();
        command.arg0("doorward").args([FLAG, job.name(), &seconds]).env_remove("RUST_BACKTRACE");
        // Ctrl-C is for the server, which lets the requests under way finish.
        command.process_group(0);
        // Whatever the program prints before it becomes a worker must not enter the conversation.
        command.stdin(OwnedFd::from(socket)).stdout(Stdio::null()).stderr(Stdio::null());
        command.spawn().map(Self)
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // Either fails only if the worker is already gone.
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// A socket that fails once its time is up.
#[derive(Clone, Copy)]
struct Timed<'a> {
    socket: &'a UnixStream,
    started: Instant,
    time: Duration,
}

impl Timed<'_> {
    fn left(&self) -> io::Result<Option<Duration>> {
        match self.time.saturating_sub(self.started.elapsed()) {
            Duration::ZERO => Err(ErrorKind::TimedOut.into()),
            left => Ok(Some(left)),
        }
    }
}

impl Read for Timed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.socket.set_read_timeout(self.left()?)?;
        self.socket.read(buffer)
    }
}

impl Write for Timed<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.socket.set_write_timeout(self.left()?)?;
        self.socket.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn work(job: Job, seconds: u64) -> io::Result<()> {
    confine(job, seconds)?;
    // Standard input stays open until the exit, so the server sees no end before there is a status.
    let socket = UnixStream::from(io::stdin().as_fd().try_clone_to_owned()?);
    let (mut input, mut output) = (&socket, &socket);
    let mut channel = Channel::new(&mut input, &mut output);
    job.work(&mut channel)?;
    channel.flush()
}

/// Beside its stack.
fn memory_bytes(job: Job) -> usize {
    if matches!(job, Job::SmallUpdate) { 32 << 20 } else { 256 << 20 }
}

fn confine(job: Job, seconds: u64) -> io::Result<()> {
    lower(Resource::Core, 0)?;
    lower(Resource::Data, (memory_bytes(job) + STACK_BYTES) as u64)?;
    // The server ends it sooner, unless the server has died.
    lower(Resource::Cpu, seconds)?;
    // A sandbox may refuse any of the rest, and the limits hold without them.
    let _ = rustix::process::nice(NICENESS);
    #[cfg(target_os = "linux")]
    {
        use rustix::process::{
            DumpableBehavior, Signal, set_dumpable_behavior, set_parent_process_death_signal,
        };
        let _ = set_parent_process_death_signal(Some(Signal::KILL));
        // If memory runs out all the same, the kernel is to end this and not the server.
        let _ = std::fs::write("/proc/self/oom_score_adj", "1000");
        // A core that is piped to a program is not subject to the limit.
        let _ = set_dumpable_behavior(DumpableBehavior::NotDumpable);
    }
    Ok(())
}

/// A tighter limit that was inherited stays.
fn lower(resource: Resource, most: u64) -> io::Result<()> {
    let most = Some(getrlimit(resource).current.map_or(most, |inherited| inherited.min(most)));
    Ok(setrlimit(resource, Rlimit { current: most, maximum: most })?)
}
