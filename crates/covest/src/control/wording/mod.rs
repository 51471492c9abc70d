//! The words of every error and diagnostic. A front end supplies only its own names for the
//! settings.

mod causes;
mod errors;
mod writer;

use std::fmt;

use self::errors::NO_MINIMIZER;
use self::writer::{Writer, label};
use super::diagnostic::{Diagnostic, Setting};
use super::error::{Error, NoMinimizer, Variable};

impl Diagnostic {
    /// The cause and its remedies, in one sentence. `spell` gives the caller's name for a setting,
    /// such as `--l1` or `alpha`; a remedy whose setting the caller does not offer is left out.
    pub fn message(&self, spell: &dyn Fn(Setting) -> Option<String>) -> String {
        let writer = Writer {
            variables: self.variables(),
            spell,
        };
        let cause = writer.cause(self.cause());
        let remedies: Vec<String> = self
            .remedies()
            .iter()
            .filter_map(|&remedy| writer.remedy(remedy))
            .collect();
        match &remedies[..] {
            [] => cause,
            [only] => format!("{cause}; {only}"),
            [others @ .., last] => format!("{cause}; {}, or {last}", others.join(", ")),
        }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message(&|setting| Some(format!("`{}`", setting.name()))))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        Diagnostic::from(self.clone()).fmt(formatter)
    }
}

impl fmt::Display for NoMinimizer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(
            Error::from(self.clone())
                .to_string()
                .trim_start_matches(NO_MINIMIZER),
        )
    }
}

impl fmt::Display for Variable {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "column {}", label(self))
    }
}

impl std::error::Error for Error {}

impl std::error::Error for NoMinimizer {}
