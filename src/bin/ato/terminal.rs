//! The progress bar, Ctrl-C, and what is printed.

use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use ato::planning::Warning;
use ato::{Observer, Plan, Progress};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::Failure;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);
/// Whether any work would notice an interruption.
static IS_WATCHED: AtomicBool = AtomicBool::new(false);

/// Shows progress if standard error is a terminal, and cancels on Ctrl-C.
pub(crate) struct Terminal(ProgressBar);

impl Terminal {
    pub(crate) fn new() -> Self {
        IS_WATCHED.store(true, Ordering::Relaxed);
        // Without a handler, Ctrl-C just ends the program, as it does the second time.
        let _ = ctrlc::set_handler(|| {
            if INTERRUPTED.swap(true, Ordering::Relaxed) || !IS_WATCHED.load(Ordering::Relaxed) {
                std::process::exit(130);
            }
        });
        let style = ProgressStyle::with_template(
            "{msg:11} [{bar:15}] {elapsed:>3}  Ctrl-C stops with the best so far{prefix}",
        );
        let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
        let bar = ProgressBar::new(100)
            .with_style(style)
            .with_finish(ProgressFinish::AndClear)
            .with_message("starting");
        bar.enable_steady_tick(Duration::from_millis(200));
        Self(bar)
    }

    pub(crate) fn warn(&self, warning: &Warning) {
        self.0.suspend(|| warn(warning));
    }

    /// Prints a result with the bar out of the way.
    pub(crate) fn show(&self, result: &(impl Display + serde::Serialize), json: bool) -> Result<(), Failure> {
        self.0.suspend(|| show(result, json))
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        IS_WATCHED.store(false, Ordering::Relaxed);
    }
}

impl Observer for Terminal {
    fn progress(&self, progress: &Progress) {
        if !self.0.is_hidden() {
            self.0.set_message(progress.stage().to_string());
            self.0.set_position((100.0 * progress.fraction()) as u64);
        }
    }

    fn plan_found(&self, _: &Plan, service_level: f64) {
        self.0.set_prefix(format!(": about {:.1}%", 100.0 * service_level));
    }

    fn cancelled(&self) -> bool {
        INTERRUPTED.load(Ordering::Relaxed)
    }
}

/// Prints a result for people, or as JSON. A reader that stops early is no failure.
pub(crate) fn show(result: &(impl Display + serde::Serialize), json: bool) -> Result<(), Failure> {
    let text = if json { ato::io::to_json(result)? } else { result.to_string() };
    match writeln!(std::io::stdout(), "{text}") {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::Other(format!("cannot print the result: {error}")))
        }
        _ => Ok(()),
    }
}

/// Prints a warning, with the flags of the settings that would settle it.
pub(crate) fn warn(warning: &Warning) {
    let settings = warning.settings().iter();
    let flags: Vec<String> = settings
        .map(|own| format!("--{} {}", own.name.replace('_', "-"), own.value).trim_end().into())
        .collect();
    match flags.is_empty() {
        true => tell("warning", warning),
        false => tell("warning", format!("{warning} ({})", flags.join(" or "))),
    }
}

/// Prints to standard error. If that fails, there is nowhere left to say so.
pub(crate) fn tell(label: &str, message: impl Display) {
    let _ = writeln!(std::io::stderr(), "{label}: {message}");
}
