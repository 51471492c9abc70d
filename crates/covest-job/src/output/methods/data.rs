//! The sentences about the data, and how they became correlations.

use covest::{Comparison, Graph, Scalar, Transformations};
use covest_table::{counted, shortened};

use super::{Writer, sources};
use crate::choices::{Correlation, Input, Missing};
use crate::settings::ModelSettings;

impl<T: Scalar> Writer<'_, T> {
    pub(super) fn data(&mut self) {
        let results = self.results;
        let request = &results.request;
        let mut size = results.size();
        match (&results.groups, results.group) {
            (Some(groups), None) => {
                size += &format!(", in {}", counted(groups.names.len(), "group"))
            }
            (Some(groups), Some(_)) => {
                size += &format!(", as one of {} groups", groups.names.len())
            }
            (None, _) => {}
        }
        self.say(&format!("We analysed {size}"));

        if let ModelSettings::Graph(settings) = &request.model
            && settings.counts
        {
            self.say(
                "The counts were taken as log abundances, allowing for their Poisson error and for \
                 each sample's library size",
            );
        }
        self.covariates();
        if request.is_serial() {
            self.say(
                "The rows were taken as a time series: any autoregression, trend and cycle were \
                 removed, and the graph is that of the innovations",
            );
        }
        if request.data.input == Input::Samples {
            self.correlations();
            self.gaps();
        }
    }

    fn covariates(&mut self) {
        let mut each = Vec::new();
        for covariate in &self.results.adjusted {
            let name = shortened(&covariate.name, 60);
            each.push(match covariate.levels {
                Some(levels) => format!("{name} (a category with {})", counted(levels, "level")),
                None => format!("{name} (a linear effect)"),
            });
        }
        if let Some((last, others)) = each.split_last() {
            let list = match others {
                [] => last.clone(),
                _ => format!("{} and {last}", others.join(", ")),
            };
            self.say(&format!(
                "Every variable was adjusted by least squares for {list}"
            ));
        }
    }

    fn correlations(&mut self) {
        let results = self.results;
        let of_graph = results.graph.as_ref().map(Graph::transformations);
        let of_groups = results.comparison.as_ref().map(Comparison::transformations);
        match results.request.correlation() {
            Correlation::Auto | Correlation::Pearson => {}
            Correlation::Spearman => self.say("Correlations were estimated from Spearman's ρ"),
            Correlation::Kendall => self.say("Correlations were estimated from Kendall's τ"),
            // The transformations say what a graph did.
            Correlation::Polychoric if of_graph.or(of_groups).is_some() => {}
            Correlation::Polychoric => self.cite(
                "Ordinal variables were given polychoric or polyserial correlations",
                &[sources::POLYCHORIC],
            ),
        }
        if let Some(transformations) = of_graph.or(of_groups) {
            self.transformations(transformations);
        }
    }

    fn transformations(&mut self, transformations: &Transformations) {
        let some = |variables: &[usize]| {
            (!variables.is_empty()).then(|| counted(variables.len(), "variable"))
        };
        if let Some(count) = some(&transformations.ordinal) {
            let sources = if self.results.request.correlation() == Correlation::Polychoric {
                [sources::POLYCHORIC]
            } else {
                [sources::MOMENTS_OF_ANSWERS]
            };
            self.cite(
                &format!(
                    "Polychoric or polyserial correlations were used for {count} with tied values"
                ),
                &sources,
            );
        }
        if let Some(count) = some(&transformations.logarithms) {
            self.say(&format!("Logarithms were taken of {count}"));
        }
        if let Some(count) = some(&transformations.normal_scores) {
            self.cite(
                &format!(
                    "Normal scores of the ranks replaced the values of {count} that departed \
                     from normality"
                ),
                &[sources::NONPARANORMAL],
            );
        }
        if let Some(count) = some(&transformations.clipped) {
            self.say(&format!("Outliers were winsorised in {count}"));
        }
        if let Some(freedom) = transformations.tail_freedom {
            self.cite(
                &format!(
                    "Rows were weighted as under a multivariate t distribution with {freedom:.1} \
                     degrees of freedom"
                ),
                &[sources::HEAVY_TAILS],
            );
        }
    }

    fn gaps(&mut self) {
        match self.results.request.data.missing {
            Some(Missing::Em) => self.cite(
                "Missing values were handled by the EM algorithm",
                &[sources::EM],
            ),
            Some(Missing::Pairwise) => {
                self.say("Each correlation used the rows in which both of its values were known");
            }
            Some(Missing::Complete) | None => self.say("Only complete rows were used"),
        }
    }
}
