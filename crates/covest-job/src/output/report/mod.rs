//! `report.html`: one file that needs no network. The figures are SVG, and the script only filters,
//! sorts, zooms and saves.

mod axis;
mod bootstrap;
mod curve;
mod edge_table;
mod groups;
mod heat_map;
mod lagged;

use covest::Scalar;
use covest_figure::{MAX_TIDY, NEIGHBOURHOOD};

use super::facts::Fact;
use super::files::number;
use super::results::{Results, escaped};

impl<T: Scalar> Results<'_, T> {
    /// The report, as one page of HTML.
    pub fn report(&self) -> String {
        // The sections that only some runs have.
        let curve = self
            .chosen_penalty()
            .map(|chosen| curve::section(self.penalty_path(), chosen));
        let lagged = self.request.has_lags().then(|| lagged::section(self));
        let bootstrap = self
            .stability()
            .map(|stability| bootstrap::sections(self, stability));
        let (table_title, table) = match self.whole() {
            Some(groups) => ("Edges that differ", groups::table(self, groups)),
            None => ("Edges", edge_table::draw(self)),
        };

        let scene = self.scene();
        let is_large = self.arrangement().shown.variables.len() > MAX_TIDY;
        let is_wide = is_large || scene.bounds.size().x > 1000.0;
        let methods = self.methods();
        format!(
            include_str!("page.html"),
            file = escaped(&self.request.source),
            style = include_str!("style.css"),
            findings = definitions(self.findings()),
            warnings = items(&self.messages.warnings, "<b>Warning:</b> "),
            slider = slider(self).unwrap_or_default(),
            width = if is_wide { "wide" } else { "narrow" },
            size = if is_large { "large" } else { "small" },
            network = scene.svg("id='network'"),
            caption = caption(self),
            heat_map = heat_map::section(self),
            table_title = table_title,
            table = table,
            lagged = lagged.unwrap_or_default(),
            bootstrap = bootstrap.unwrap_or_default(),
            curve = curve.unwrap_or_default(),
            details = definitions(self.details()),
            notes = items(&self.messages.notes, ""),
            methods = escaped(&methods.text),
            references = items(&methods.references, ""),
            script = include_str!("script.js"),
        )
    }
}

fn definitions(facts: Vec<Fact>) -> String {
    let entry = |(label, fact): Fact| format!("<dt>{label}</dt><dd>{}</dd>", escaped(&fact));
    facts.into_iter().map(entry).collect()
}

/// The items of a list, each after the same `prefix`.
fn items(texts: &[impl AsRef<str>], prefix: &str) -> String {
    let item = |text: &str| format!("<li>{prefix}{}</li>", escaped(text));
    texts.iter().map(|text| item(text.as_ref())).collect()
}

/// The slider of the false discovery rate, if the edges were tested. It runs on a logarithmic
/// scale, up to the rate of the run.
fn slider<T: Scalar>(results: &Results<'_, T>) -> Option<String> {
    let fdr = results.request.fdr()?;
    let tests = results.graph.as_ref()?.edges();
    let q_values: Vec<String> = tests
        .iter()
        .map(|test| number(test.q_value.unwrap_or(0.0)))
        .collect();
    Some(format!(
        "<label>False discovery rate <input id='rate' type='range' min='-3' max='0' step='0.05' \
         value='0' data-most='{fdr}' data-all='{}'></label><output></output>",
        q_values.join(" ")
    ))
}

/// What the figure's own legend does not say.
fn caption<T: Scalar>(results: &Results<'_, T>) -> String {
    let mut caption = String::from(
        "Point at a variable to pick out its edges. Drag to move, and hold Ctrl to zoom with the \
         wheel.",
    );
    let is_part = results.arrangement().shown.variables.len() < results.names.len();
    if is_part && results.appearance.places.is_none() {
        caption += &format!(
            " The variables that are shown lie around the strongest edges, up to {NEIGHBOURHOOD} \
             around each."
        );
    }
    if results.request.has_lags() {
        caption += " An arrow leads from a variable to one that it helps to predict, and a loop \
                    shows that it predicts itself.";
    }
    if let Some(groups) = results.whole().filter(|_| results.is_in_folder) {
        caption += &groups::links(groups);
    }
    caption
}
