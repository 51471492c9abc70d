//! The `covest` command: reads a table, fits a model, and writes the results. **This API is
//! internal.**

mod args;
mod blocks;
mod choices;
mod input;
mod inspect;
mod messages;
mod output;
mod progress;
mod request;
mod run;

use std::ffi::OsString;

use anyhow::Result;
use clap::{CommandFactory, Parser};
use covest_job::settings::{CovarianceSettings, ModelSettings, PrecisionSettings};

use crate::args::{Cli, Command};
use crate::request::Order;

/// Clap itself exits with 2 on wrong usage.
const BAD_INPUT: u8 = 1;
const STOPPED_EARLY: u8 = 3;

/// Runs the command, and gives its exit status. It takes the process for its own, and may end it.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !covest_table::is_catching_panics() {
            report(panic)
        }
    }));
    match run(Cli::parse_from(arguments).command) {
        Ok(true) => 0,
        Ok(false) => STOPPED_EARLY,
        Err(error) => {
            messages::to_stderr("error", &format!("{error:#}"));
            BAD_INPUT
        }
    }
}

/// Gives whether the work converged.
fn run(command: Command) -> Result<bool> {
    let order = match command {
        Command::Graph(arguments) => Order::graph(arguments),
        Command::Precision(arguments) => Order::penalized(arguments, |settings| {
            ModelSettings::Precision(PrecisionSettings(settings))
        }),
        Command::Covariance(arguments) => Order::penalized(arguments, |settings| {
            ModelSettings::Covariance(CovarianceSettings(settings))
        }),
        Command::Latent(arguments) => Order::latent(arguments),
        Command::Joint(arguments) => Order::joint(arguments),
        Command::Compare(arguments) => Order::compare(arguments),
        Command::Nearest(arguments) => Order::nearest(arguments),
        Command::Inspect(arguments) => return inspect::run(&arguments).map(|()| true),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "covest", &mut script);
            return messages::print(&script).map(|()| true);
        }
    };
    let threads =
        rayon::ThreadPoolBuilder::new().num_threads(order.run.threads.map_or(0, usize::from));
    threads.build()?.install(|| run::run(order))
}
