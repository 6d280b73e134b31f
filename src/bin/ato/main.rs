//! The `ato` command: arguments, progress and printing around the library.

mod arguments;
mod changes;
mod choices;
mod commands;
mod day;
mod forecast;
#[path = "../../support/links.rs"]
mod links;
mod model;
mod outputs;
mod search;
mod terminal;

use std::process::ExitCode;

use clap::Parser;

/// Why there is no answer.
enum Failure {
    /// Bad input or arguments.
    Input(String),
    Other(String),
}

impl From<ato::Error> for Failure {
    fn from(error: ato::Error) -> Self {
        match error {
            ato::Error::Write { .. } | ato::Error::Failed { .. } => Self::Other(error.to_string()),
            _ => Self::Input(error.to_string()),
        }
    }
}

fn main() -> ExitCode {
    let (message, status) = match commands::run(&arguments::Arguments::parse()) {
        Ok(()) => return ExitCode::SUCCESS,
        Err(Failure::Input(message)) => (message, 2),
        Err(Failure::Other(message)) => (message, 1),
    };
    terminal::tell("error", message);
    ExitCode::from(status)
}
