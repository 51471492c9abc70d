//! A progress bar for long fits, drawn only on a terminal.

use std::io::IsTerminal;
use std::ops::ControlFlow;
use std::time::Duration;

use covest::{Options, Progress};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::messages::rounded;

/// Fits that end sooner show nothing.
const DELAY: Duration = Duration::from_millis(400);
const LENGTH: u64 = 100;

/// Shows the progress of the fits that use the returned options, until the bar is cleared.
pub(crate) fn attach(options: Options, tol: f64, is_quiet: bool) -> (Options, ProgressBar) {
    if is_quiet || !std::io::stderr().is_terminal() {
        return (options, ProgressBar::hidden());
    }
    let style = ProgressStyle::with_template("{spinner} {elapsed:>3} [{bar:24}] {wide_msg}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::new(LENGTH)
        .with_style(style.progress_chars("=> "))
        .with_finish(ProgressFinish::AndClear);
    let shown = bar.clone();
    let observer = move |progress: &Progress| {
        if let Some((draw, draws)) = progress.draw.filter(|_| shown.elapsed() >= DELAY) {
            // Each draw reports once before its first fit, and that is often enough.
            if progress.l1 == 0.0 && progress.iterations == 0 {
                shown.set_position(draw as u64 * LENGTH / draws as u64);
                shown.set_message(format!("bootstrap draw {} of {draws}", draw + 1));
            }
        } else if shown.elapsed() >= DELAY {
            // The bar counts the digits of accuracy that the fit in hand has gained.
            let share = progress.optimality.map_or(0.0, |optimality| optimality.ln() / tol.ln());
            let optimality = progress
                .optimality
                .map_or_else(String::new, |optimality| format!(", optimality {optimality:.1e}"));
            let penalty =
                if progress.l1 > 0.0 { format!("l1 {}: ", rounded(progress.l1, 3)) } else { String::new() };
            shown.set_position((share.clamp(0.0, 1.0) * LENGTH as f64) as u64);
            shown.set_message(format!(
                "{penalty}{} variables, iteration {}{optimality}",
                progress.variables, progress.iterations
            ));
        }
        ControlFlow::Continue(())
    };
    (options.observer(observer), bar)
}
