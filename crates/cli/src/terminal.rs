//! The iteration log, progress bars and Ctrl-C.

use std::io::IsTerminal;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use knotwork::results::Attempt;
use knotwork::{Iteration, Monitor, Progress};
use signal_hook::consts::SIGINT;
use signal_hook::flag;

use crate::streams::note;

/// Work that ends sooner than this shows no bar, which would only flicker.
const PATIENCE: Duration = Duration::from_millis(250);

pub(crate) struct Terminal {
    is_verbose: bool,
    is_interrupted: Arc<AtomicBool>,
    bar: Option<ProgressBar>,
    started: Instant,
    /// The tasks of the present batch, and how many have ended.
    tasks: AtomicUsize,
    done: AtomicUsize,
}

impl Terminal {
    /// From here on, a first Ctrl-C asks the work to stop, and a second ends the process.
    pub(crate) fn new(is_verbose: bool, is_quiet: bool) -> Self {
        // Without a handler, Ctrl-C simply ends the process, and results are written atomically.
        let is_interrupted = Arc::default();
        let _ = flag::register_conditional_shutdown(SIGINT, 130, Arc::clone(&is_interrupted))
            .and_then(|_| flag::register(SIGINT, Arc::clone(&is_interrupted)));
        let bar =
            (!is_verbose && !is_quiet && std::io::stderr().is_terminal()).then(ProgressBar::hidden);
        let terminal = Self {
            is_verbose,
            is_interrupted,
            bar,
            started: Instant::now(),
            tasks: AtomicUsize::new(0),
            done: AtomicUsize::new(0),
        };
        terminal.restyle("{spinner} {prefix}: {wide_msg}", "solving");
        terminal
    }

    fn restyle(&self, template: &str, prefix: &str) {
        if let Some(bar) = &self.bar
            && let Ok(style) = ProgressStyle::with_template(template)
        {
            bar.set_style(style);
            bar.set_prefix(prefix.to_owned());
        }
    }

    fn visible_bar(&self) -> Option<&ProgressBar> {
        let bar = self.bar.as_ref()?;
        if bar.is_hidden() && self.started.elapsed() > PATIENCE {
            bar.set_draw_target(indicatif::ProgressDrawTarget::stderr());
        }
        Some(bar)
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
    }
}

impl Monitor for Terminal {
    fn is_interrupted(&self) -> bool {
        self.is_interrupted.load(Ordering::Relaxed)
    }

    fn progress(&self, progress: &Progress<'_>) {
        match *progress {
            Progress::Solving { purpose, .. } => self.solving(purpose),
            Progress::Iteration(iteration) => self.iteration(iteration),
            Progress::Attempt(attempt) => self.attempt(attempt),
            Progress::Batch { name, tasks, .. } => self.batch(name, tasks),
            Progress::TaskDone => self.task_done(),
            _ => {}
        }
    }
}

impl Terminal {
    fn attempt(&self, attempt: &Attempt) {
        if self.is_verbose {
            note(&format!(
                "attempt: {} from start {}: {} after {} iterations",
                attempt.strategy, attempt.start, attempt.status, attempt.iterations
            ));
        }
    }

    fn solving(&self, purpose: &str) {
        if self.is_verbose {
            note(&format!(
                "solving: {purpose}\n iter         objective  infeasible  decrement   barrier   damping      step"
            ));
        }
        self.restyle("{spinner} {prefix}: {wide_msg}", purpose);
    }

    fn iteration(&self, iteration: Iteration) {
        let Iteration {
            number,
            objective,
            infeasibility,
            decrement,
            barrier,
            damping,
            step,
            ..
        } = iteration;
        if self.is_verbose {
            let mark = if iteration.restoring { 'r' } else { ' ' };
            note(&format!(
                "{number:5}{mark} {objective:16.9e} {infeasibility:11.2e} {decrement:10.2e} {barrier:9.1e} \
                 {damping:9.1e} {step:9.2e}"
            ));
        } else if let Some(bar) = self.visible_bar() {
            bar.set_message(format!("iteration {number}, objective {objective:.6e}"));
            bar.tick();
        }
    }

    fn batch(&self, name: &str, tasks: usize) {
        self.tasks.store(tasks, Ordering::Relaxed);
        self.done.store(0, Ordering::Relaxed);
        self.restyle("{prefix} {wide_bar} {pos}/{len}, {eta} left", name);
        if let Some(bar) = &self.bar {
            bar.reset();
            bar.set_length(tasks as u64);
        }
    }

    fn task_done(&self) {
        let done = self.done.fetch_add(1, Ordering::Relaxed) + 1;
        let tasks = self.tasks.load(Ordering::Relaxed);
        if self.is_verbose
            && !self.is_interrupted()
            && (done == 1 || done.is_multiple_of(tasks.div_ceil(10)))
        {
            note(&format!("finished: {done} of {tasks} tasks"));
        }
        if let Some(bar) = self.visible_bar() {
            bar.inc(1);
        }
    }
}
