//! What a user may choose of a figure.

use anyhow::{Result, bail, ensure};
use covest_figure::MAX_NODES;
use covest_table::{counted, shortened};

/// Each list has an entry for each variable.
#[derive(Default)]
pub struct Appearance {
    /// The groups, by which the nodes are coloured and the heat map is ordered.
    pub groups: Option<Vec<Option<String>>>,
    /// The places, as `x` and `y` in any units, with `y` upwards.
    pub places: Option<Vec<Option<[f64; 2]>>>,
    /// What to write in place of the names.
    pub labels: Option<Vec<String>>,
}

impl Appearance {
    pub(super) const PLAIN: &Self = &Self {
        groups: None,
        places: None,
        labels: None,
    };

    /// Takes the places from the coordinates `xs` and `ys`, where NaN stands for none.
    pub fn set_places(&mut self, xs: &[f64], ys: &[f64]) {
        let place = |(&x, &y): (&f64, &f64)| (!x.is_nan() && !y.is_nan()).then_some([x, y]);
        self.places = Some(xs.iter().zip(ys).map(place).collect());
    }

    /// Refuses places that do not suit the variables of these `names`. Where those are too many to
    /// show, the ones that have a place are shown.
    pub fn check(&self, names: &[String]) -> Result<()> {
        let Some(places) = &self.places else {
            return Ok(());
        };
        ensure!(
            places.len() == names.len(),
            "the layout has {}, for {}",
            counted(places.len(), "place"),
            counted(names.len(), "variable")
        );
        let mut lacking = Vec::new();
        for (name, place) in names.iter().zip(places) {
            let name = shortened(name, 60);
            match place {
                Some([x, y]) if x.is_finite() && y.is_finite() => {}
                Some(_) => bail!("the layout's place for {name:?} is not finite"),
                None => lacking.push(name),
            }
        }
        let placed = names.len() - lacking.len();
        ensure!(placed > 0, "the layout has none of the variables");
        ensure!(
            placed <= MAX_NODES,
            "the layout has {placed} of the variables, and a figure can show {MAX_NODES}"
        );
        match lacking.as_slice() {
            _ if names.len() > MAX_NODES => Ok(()),
            [] => Ok(()),
            [only] => bail!("the layout has no place for {only:?}"),
            [first, others @ ..] => bail!(
                "the layout has no place for {first:?} and {}",
                counted(others.len(), "other variable")
            ),
        }
    }

    /// The variables that were given a place, if any were.
    pub(super) fn placed_variables(&self) -> Option<Vec<usize>> {
        let places = self.places.as_ref()?;
        let placed = (0..places.len()).filter(|&variable| places[variable].is_some());
        Some(placed.collect())
    }
}
