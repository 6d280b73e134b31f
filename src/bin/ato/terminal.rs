//! The progress bar, Ctrl-C, and what is printed.

use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use ato::planning::{Warning, WarningKind};
use ato::{Observer, Plan, Progress};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::Failure;
use crate::arguments::Arguments;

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

    /// Does something that prints, with the bar out of the way.
    pub(crate) fn aside<T>(&self, print: impl FnOnce() -> T) -> T {
        self.0.suspend(print)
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
    warn_with(warning, None);
}

/// Prints doubts about the input, other than those that are accepted. Under `--strict` they are an error.
pub(crate) fn doubt<'w>(
    arguments: &Arguments,
    accepted: &[WarningKind],
    warnings: impl IntoIterator<Item = &'w Warning>,
) -> Result<(), Failure> {
    let mut open = 0;
    for warning in warnings.into_iter().filter(|warning| !accepted.contains(&warning.kind())) {
        // The one is advice, and to accept the other would hide every later guess.
        let has_own_kind = !matches!(warning.kind(), WarningKind::Worklist | WarningKind::Assumed);
        warn_with(warning, has_own_kind.then(|| flag("accept", warning.kind().name())));
        open += usize::from(warning.kind() != WarningKind::Worklist);
    }
    match open {
        1.. if arguments.strict => Err(Failure::Input(format!(
            "--strict allows no doubt about the input, and {open} {} open; settle each as its warning says",
            if open == 1 { "is" } else { "are" }
        ))),
        _ => Ok(()),
    }
}

fn warn_with(warning: &Warning, last: Option<String>) {
    let flags: Vec<String> =
        warning.settings().iter().map(|own| flag(own.name, &own.value)).chain(last).collect();
    match flags.is_empty() {
        true => tell("warning", warning),
        false => tell("warning", format!("{warning} ({})", flags.join(" or "))),
    }
}

/// As it can be pasted into a shell. A header is the user's text, and must stay text there.
fn flag(name: &str, value: &str) -> String {
    let printable = |c: char| if c.is_control() { c.escape_default().to_string() } else { c.into() };
    let value = match value.chars().all(|c| c.is_alphanumeric() || "=_-.".contains(c)) {
        true => value.into(),
        false => format!("'{}'", value.chars().map(printable).collect::<String>().replace('\'', r"'\''")),
    };
    format!("--{} {value}", name.replace('_', "-")).trim_end().into()
}

/// Prints to standard error. If that fails, there is nowhere left to say so.
pub(crate) fn tell(label: &str, message: impl Display) {
    let _ = writeln!(std::io::stderr(), "{label}: {message}");
}
