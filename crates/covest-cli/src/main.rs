//! The `covest` command: reads a table, fits a model, and writes the results.

mod args;
mod choices;
mod input;
mod inspect;
mod job;
mod messages;
mod output;
mod progress;
mod request;
mod settings;

use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, Parser};

use crate::args::{Cli, Command};
use crate::request::Request;

/// Clap itself exits with 2 on wrong usage.
const BAD_INPUT: u8 = 1;
const STOPPED_EARLY: u8 = 3;

fn main() -> ExitCode {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !covest_table::is_catching_panics() {
            report(panic)
        }
    }));
    match run(Cli::parse().command) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::from(STOPPED_EARLY),
        Err(error) => {
            messages::to_stderr("error", &format!("{error:#}"));
            ExitCode::from(BAD_INPUT)
        }
    }
}

/// Gives whether the work converged.
fn run(command: Command) -> Result<bool> {
    let request = match command {
        Command::Graph(arguments) => Request::graph(arguments),
        Command::Precision(arguments) => Request::estimate(covest::ModelKind::Precision, arguments),
        Command::Covariance(arguments) => Request::estimate(covest::ModelKind::Covariance, arguments),
        Command::Latent(arguments) => Request::latent(arguments),
        Command::Joint(arguments) => Request::joint(arguments),
        Command::Nearest(arguments) => Request::nearest(arguments),
        Command::Inspect(arguments) => return inspect::run(&arguments).map(|()| true),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "covest", &mut script);
            return messages::print(&script).map(|()| true);
        }
    };
    let threads = rayon::ThreadPoolBuilder::new().num_threads(request.run.threads.map_or(0, usize::from));
    threads.build()?.install(|| job::run(&request))
}
