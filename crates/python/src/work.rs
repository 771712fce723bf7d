//! Long work: on threads of its own, while the caller hears Ctrl-C and shows progress.
//!
//! Each call has a pool to itself, and rayon's global pool is never started. That one would hang in
//! a forked process, and would let one Python thread's work hold up another's.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use knotwork::{Monitor, Progress};
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

/// How often the caller wakes to look for Ctrl-C and to report progress.
const TICK: Duration = Duration::from_millis(50);
/// As much as a program's main thread has, on which the command does the same work.
const STACK_BYTES: usize = 8 << 20;

/// A function of the present stage, its finished steps, and their number or zero.
pub(crate) type Watcher = Option<Py<PyAny>>;

/// It is locked only by a thread that holds Python's lock, and so never during a fork.
static POOLS: Mutex<Pools> = Mutex::new(Pools {
    process: 0,
    threads: 0,
    idle: Vec::new(),
});

struct Pools {
    process: u32,
    /// The size of each; zero for rayon's default.
    threads: usize,
    idle: Vec<(usize, ThreadPool)>,
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[pyfunction]
pub(crate) fn set_threads(count: usize) {
    lock(&POOLS).threads = count;
}

/// A pool, with the size that was asked of it.
fn take_pool() -> PyResult<(usize, ThreadPool)> {
    let mut pools = lock(&POOLS);
    if pools.process != std::process::id() {
        // After a fork their threads do not exist, and cannot be told to end.
        std::mem::forget(std::mem::take(&mut pools.idle));
        pools.process = std::process::id();
    }
    let threads = pools.threads;
    pools.idle.retain(|(size, _)| *size == threads);
    if let Some(idle) = pools.idle.pop() {
        return Ok(idle);
    }
    let builder = ThreadPoolBuilder::new().num_threads(threads);
    match builder.stack_size(STACK_BYTES).build() {
        Ok(pool) => Ok((threads, pool)),
        Err(error) => Err(PyOSError::new_err(format!("cannot start threads: {error}"))),
    }
}

#[derive(Default)]
struct Watch {
    is_interrupted: AtomicBool,
    stage: Mutex<Stage>,
}

#[derive(Clone, Default)]
struct Stage {
    name: String,
    done: usize,
    /// Zero for a solve, whose steps are not known beforehand.
    total: usize,
}

impl Monitor for Watch {
    fn is_interrupted(&self) -> bool {
        self.is_interrupted.load(Ordering::Relaxed)
    }

    fn progress(&self, progress: &Progress<'_>) {
        let mut stage = lock(&self.stage);
        let begin = |name: &str, total| Stage {
            name: name.to_owned(),
            done: 0,
            total,
        };
        match *progress {
            Progress::Solving { purpose, .. } => *stage = begin(purpose, 0),
            Progress::Batch { name, tasks, .. } => *stage = begin(name, tasks),
            Progress::Iteration(iteration) if stage.total == 0 => stage.done = iteration.number,
            Progress::TaskDone => stage.done += 1,
            _ => {}
        }
    }
}

impl Watch {
    fn tick(&self, py: Python<'_>, watcher: &Watcher) -> PyResult<()> {
        py.check_signals()?;
        if let Some(watcher) = watcher {
            let stage = lock(&self.stage).clone();
            watcher.call1(py, (stage.name, stage.done, stage.total))?;
        }
        Ok(())
    }
}

/// Does `work` without Python's lock. An exception from a signal or from the watcher stops it, and
/// is raised once it has ended.
pub(crate) fn run<T: Send>(
    py: Python<'_>,
    watcher: Watcher,
    work: impl FnOnce(&dyn Monitor) -> T + Send,
) -> PyResult<T> {
    let ((size, pool), watch) = (take_pool()?, &Watch::default());
    let ended = py.detach(|| {
        pool.in_place_scope(|scope| {
            let (sender, receiver) = mpsc::channel();
            // Nobody receives the result of work that was stopped.
            scope.spawn(move |_| drop(sender.send(work(watch))));
            loop {
                match receiver.recv_timeout(TICK) {
                    Ok(result) => return Some(Ok(result)),
                    Err(RecvTimeoutError::Disconnected) => return None,
                    Err(RecvTimeoutError::Timeout) => {}
                }
                if let Some(Err(error)) = Python::try_attach(|py| watch.tick(py, &watcher)) {
                    watch.is_interrupted.store(true, Ordering::Relaxed);
                    return Some(Err(error));
                }
            }
        })
    });
    lock(&POOLS).idle.push((size, pool));
    ended.expect("work gives a result unless it panics, and the scope passes a panic on")
}
