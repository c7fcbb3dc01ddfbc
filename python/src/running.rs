//! Runs a job on threads of its own, while the calling thread waits without the GIL.
//!
//! Only the calling thread touches Python. It wakes often, to look for Ctrl-C and to show progress.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use wattle::{Batch, Failures, Progress, Workers};

use crate::reply::Failure;

const POLL_INTERVAL: Duration = Duration::from_millis(50);
/// As much as a program's main thread has, for which the library's limits on nesting are made.
const STACK_BYTES: usize = 8 << 20;
const MAX_THREADS: usize = 1024;
const MAX_IDLE_POOLS: usize = 4;

/// Each job has a pool to itself, so that it never waits behind another. It is locked only under
/// the GIL, and so never during a fork.
static IDLE_POOLS: Mutex<Vec<Pool>> = Mutex::new(Vec::new());

struct Pool {
    threads: ThreadPool,
    /// 0 for one thread on each core.
    size: usize,
    /// A forked process inherits the pool, but not its threads.
    process: u32,
}

/// How Python wants a job to be run.
#[derive(Default, FromPyObject)]
pub struct Caller {
    threads: Option<usize>,
    /// Gets the runs that are done, and those that are planned.
    progress: Option<Py<PyAny>>,
    /// Gets batches in JSON, and returns their failures in JSON.
    count: Option<Py<PyAny>>,
}

/// The job's side of the call.
pub struct Watcher {
    state: Arc<State>,
    requests: Sender<Event>,
    has_workers: bool,
}

#[derive(Default)]
struct State {
    planned: AtomicU64,
    done: AtomicU64,
    is_cancelled: AtomicBool,
}

enum Event {
    Ended,
    /// Batches to count, and where their failures go.
    Count(String, Sender<String>),
}

impl Caller {
    pub fn run<T: Send + 'static>(
        &self,
        python: Python<'_>,
        job: impl FnOnce(&Watcher) -> Result<T, Failure> + Send + 'static,
    ) -> PyResult<T> {
        let pool = Pool::take(self.threads)?;
        let state = Arc::new(State::default());
        let (requests, mut events) = channel();
        let (result_sender, results) = channel();
        let watcher = Watcher {
            state: state.clone(),
            requests,
            has_workers: self.count.is_some(),
        };

        // Nobody listens any more if the job has been interrupted.
        pool.threads.spawn(move || {
            _ = result_sender.send(catch_unwind(AssertUnwindSafe(|| job(&watcher))));
            _ = watcher.requests.send(Event::Ended);
        });
        if let Err(interruption) = self.wait(python, &mut events, &state) {
            // The job ends by itself, and its threads with it.
            state.is_cancelled.store(true, Ordering::Relaxed);
            return Err(interruption);
        }

        pool.give_back();
        match results.try_recv() {
            Ok(Ok(result)) => Ok(result?),
            _ => {
                let message =
                    "an internal error has ended the job; please report it, with the model";
                Err(Failure::Own(message.to_owned()).into())
            }
        }
    }

    fn wait(
        &self,
        python: Python<'_>,
        events: &mut Receiver<Event>,
        state: &State,
    ) -> PyResult<()> {
        loop {
            let listening = &mut *events;
            let event = python.detach(move || listening.recv_timeout(POLL_INTERVAL).ok());
            python.check_signals()?;

            if let Some(progress) = &self.progress {
                let [done, planned] =
                    [&state.done, &state.planned].map(|one| one.load(Ordering::Relaxed));
                progress.call1(python, (done, planned))?;
            }
            match (event, &self.count) {
                (Some(Event::Ended), _) => return Ok(()),
                (Some(Event::Count(batches, reply)), Some(count)) => {
                    _ = reply.send(count.call1(python, (batches,))?.extract(python)?);
                }
                _ => {}
            }
        }
    }
}

impl Pool {
    fn take(threads: Option<usize>) -> Result<Self, Failure> {
        if threads.is_some_and(|threads| !(1..=MAX_THREADS).contains(&threads)) {
            return Err(Failure::Own(format!(
                "`threads` must be from 1 to {MAX_THREADS}"
            )));
        }
        let size = threads.unwrap_or(0);
        let process = std::process::id();

        let mut idle = IDLE_POOLS.lock().unwrap_or_else(PoisonError::into_inner);
        if idle.iter().any(|pool| pool.process != process) {
            // Ending a parent's pool could wait for a lock that one of its threads held.
            std::mem::forget(std::mem::take(&mut *idle));
        }
        if let Some(index) = idle.iter().position(|pool| pool.size == size) {
            return Ok(idle.remove(index));
        }

        let builder = ThreadPoolBuilder::new()
            .num_threads(size)
            .stack_size(STACK_BYTES);
        match builder.build() {
            Ok(threads) => Ok(Self {
                threads,
                size,
                process,
            }),
            Err(error) => Err(Failure::Own(format!("cannot start the threads: {error}"))),
        }
    }

    fn give_back(self) {
        let mut idle = IDLE_POOLS.lock().unwrap_or_else(PoisonError::into_inner);
        if idle.len() == MAX_IDLE_POOLS {
            idle.remove(0);
        }
        idle.push(self);
    }
}

impl Watcher {
    /// The caller's executor, if it has one.
    pub fn workers(&self) -> Option<&dyn Workers> {
        self.has_workers.then_some(self)
    }
}

impl Progress for Watcher {
    fn plan(&self, runs: u64) {
        self.state.planned.fetch_add(runs, Ordering::Relaxed);
    }

    fn advance(&self, runs: u64) {
        self.state.done.fetch_add(runs, Ordering::Relaxed);
    }

    fn is_cancelled(&self) -> bool {
        self.state.is_cancelled.load(Ordering::Relaxed)
    }
}

impl Workers for Watcher {
    fn count(&self, batches: &[Batch]) -> Result<Vec<Failures>, String> {
        let batches = serde_json::to_string(batches).map_err(|error| error.to_string())?;
        let (reply, replies) = channel();
        _ = self.requests.send(Event::Count(batches, reply));

        let failures = replies.recv().or(Err("the job was interrupted"))?;
        serde_json::from_str(&failures).map_err(|error| error.to_string())
    }
}
