//! A paragraph of methods, as a paper would have it. Each sentence comes from the outcome, so it
//! says what was done, and not what might have been.

mod data;
mod model;
mod sources;

use std::collections::BTreeSet;

use covest::{Scalar, Status};
use covest_table::counted;

use self::sources::Source;
use super::results::Results;

/// The paragraph, and its references in order.
pub(super) struct Methods {
    pub(super) text: String,
    pub(super) references: Vec<&'static str>,
}

struct Writer<'a, T: Scalar> {
    results: &'a Results<'a, T>,
    sentences: Vec<String>,
    cited: BTreeSet<Source>,
}

impl<T: Scalar> Results<'_, T> {
    pub(super) fn methods(&self) -> Methods {
        let mut writer = Writer {
            results: self,
            sentences: Vec::new(),
            cited: BTreeSet::new(),
        };
        writer.data();
        writer.model();
        writer.bootstrap();
        writer.figure();
        writer.ending();
        Methods {
            text: writer.sentences.join(" "),
            references: writer.cited.iter().map(|it| it.reference).collect(),
        }
    }
}

impl<T: Scalar> Writer<'_, T> {
    /// Adds a sentence, which gets its full stop.
    fn say(&mut self, sentence: &str) {
        self.sentences.push(format!("{sentence}."));
    }

    /// Adds a sentence that ends by citing these `sources`.
    fn cite(&mut self, sentence: &str, sources: &[Source]) {
        self.cited.extend(sources);
        let citations: Vec<&str> = sources.iter().map(|source| source.citation).collect();
        self.say(&format!("{sentence} ({})", citations.join("; ")));
    }

    fn bootstrap(&mut self) {
        let Some(stability) = self.results.stabilities.first() else {
            return;
        };
        let kind = if self.results.graph.is_some() {
            "each a random half of the data"
        } else {
            "with replacement"
        };
        self.say(&format!(
            "The whole analysis was repeated on {}, {kind} (seed {})",
            counted(stability.draws(), "draw"),
            self.results.request.run.seed()
        ));
    }

    fn figure(&mut self) {
        let results = self.results;
        let arrangement = results.arrangement();
        if results.bridge_strengths().is_some() {
            self.cite(
                "A variable's bridge strength is the sum of the absolute weights of its edges to \
                 other groups",
                &[sources::BRIDGES],
            );
        } else if arrangement.group_names.is_empty()
            && arrangement.groups.iter().any(Option::is_some)
        {
            self.cite(
                "The figure's colours show communities, found by the Louvain method",
                &[sources::LOUVAIN],
            );
        }
    }

    fn ending(&mut self) {
        let request = &self.results.request;
        let program = concat!("covest ", env!("CARGO_PKG_VERSION"));
        if self.results.status == Status::Converged {
            self.say(&format!(
                "The analysis was run in {program}, and the fit converged to a tolerance of {:e}",
                request.run.tol()
            ));
        } else {
            self.say(&format!(
                "The analysis was run in {program}, and it stopped before it was complete"
            ));
        }
    }
}
