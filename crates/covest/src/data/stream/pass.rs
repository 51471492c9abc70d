//! One reading of a table: what is done to each row, and what is added up.

use faer::{Mat, MatRef, Par};

use super::block::{Block, Gaps, Layout, Role, are_known, level, rows_of, scrambled};
use super::census::{Census, Differences, Levels};
use super::design::Design;
use super::ladder::Ladder;
use super::sample::{Draw, Sample};
use super::steps::Step;
use super::tally::Tally;
use crate::control::Error;
use crate::data::accumulator::Moments;
use crate::data::covariate::check_numbers;

/// What to do with each block of a table. It can be sent to wherever the blocks are.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Pass {
    pub(super) layout: Layout,
    pub(super) steps: Vec<Step>,
    pub(super) draw: Draw,
    pub(super) wanted: Wanted,
}

/// What a pass adds up.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) enum Wanted {
    /// The moments, a sample, the levels and the differences.
    Survey,
    /// For some variables, the counts between their cuts.
    Counts(Vec<(usize, Vec<f64>)>),
    /// The moments of each fold. The rows are dealt at random, or else the levels of one column are.
    Folds {
        count: usize,
        seed: u64,
        by: Option<usize>,
    },
    /// The moments of the regressors and the variables, and their sums in the absorbed levels.
    Regression(Box<Design>),
}

impl Pass {
    /// The pass that every analysis begins with. It alone needs no positions of the rows.
    pub fn first(layout: Layout) -> Self {
        Self {
            layout,
            steps: Vec::new(),
            draw: Draw::Values,
            wanted: Wanted::Survey,
        }
    }

    /// The number of columns whose products are summed. A tally takes memory as its square.
    pub fn width(&self) -> usize {
        match &self.wanted {
            Wanted::Regression(design) => design.regressors() + design.variables,
            _ => self.layout.variables.len(),
        }
    }

    /// The tally of some consecutive `rows` of the source, the first of which has this position.
    ///
    /// # Errors
    /// If they lack a column, or have a value that is infinite or too large.
    pub fn tally(&self, rows: MatRef<'_, f64>, first_row: usize) -> Result<Tally, Error> {
        let values = self.layout.pick(rows)?;
        let count = values.nrows();
        let row = |at: usize| values.row(at).iter().copied().collect();
        let length = self.memory().min(count);
        let ends = [
            (0..length).map(row).collect(),
            (count - length..count).map(row).collect(),
        ];
        Ok(Tally {
            ends,
            ..self.sums(values, first_row)?
        })
    }

    /// Adds to an `earlier` tally that of the rows which follow it.
    ///
    /// # Errors
    /// If some values are too large.
    pub fn merge(&self, earlier: &mut Tally, mut later: Tally) -> Result<(), Error> {
        let memory = self.memory();
        let boundary = earlier.first_row + earlier.rows;
        let [later_head, later_tail] = std::mem::take(&mut later.ends);

        // The first of the later rows had no past in their own block.
        let seam = [&earlier.ends[1][..], &later_head].concat();
        if seam.len() > memory {
            let values = Mat::from_fn(seam.len(), seam[0].len(), |row, j| seam[row][j]);
            let across = self.sums(values, boundary - earlier.ends[1].len())?;
            earlier.add_sums(across, 0)?;
        }
        let [head, tail] = &mut earlier.ends;
        head.extend(later_head);
        head.truncate(memory);
        tail.extend(later_tail);
        tail.drain(..tail.len().saturating_sub(memory));

        earlier.rows += later.rows;
        earlier.census.merge(&later.census);
        let shift = boundary.saturating_sub(later.first_row);
        earlier.add_sums(later, shift)
    }

    /// How many earlier rows each row needs.
    fn memory(&self) -> usize {
        match &self.wanted {
            Wanted::Regression(design) => design.order(),
            _ => self.steps.iter().map(Step::memory).sum(),
        }
    }

    /// All of a tally but its ends, from the columns that the layout has picked.
    fn sums(&self, values: Mat<f64>, first_row: usize) -> Result<Tally, Error> {
        let n = self.layout.variables.len();
        let rows = values.nrows();
        let are_complete = are_known(&values, 0..n);
        let mut tally = Tally {
            first_row,
            rows,
            census: Census::of(&values, n, &are_complete),
            ..Tally::default()
        };
        refuse_infinite(&values, &tally.census, first_row)?;
        for place in self.layout.having(Role::Number) {
            check_numbers(values.col_as_slice(place))?;
        }

        let positions: Vec<usize> = (first_row..first_row + rows).collect();
        let keys = match self.wanted {
            Wanted::Survey => self.draw.keys(&values, n, &positions),
            _ => vec![0; rows],
        };
        let mut block = Block {
            values,
            positions,
            keys,
        };
        if self.layout.gaps == Gaps::Drop {
            block.keep(
                &(0..rows)
                    .filter(|&row| are_complete[row])
                    .collect::<Vec<_>>(),
            );
        }
        for step in &self.steps {
            step.apply(&mut block);
        }
        self.add_up(&block, &mut tally)?;
        Ok(tally)
    }

    fn add_up(&self, block: &Block, tally: &mut Tally) -> Result<(), Error> {
        let n = self.layout.variables.len();
        let variables = block.values.subcols(0, n);
        match &self.wanted {
            Wanted::Survey => {
                tally.moments.push(Moments::of(variables, Par::Seq)?);
                if self.draw != Draw::Nothing {
                    tally.sample = Sample::of(block, self.draw);
                }
                tally.differences = (0..n).map(|j| Differences::of(block, j)).collect();
                for place in self.layout.having(Role::Category) {
                    let labels = block.values.col_as_slice(place);
                    tally
                        .levels
                        .push(Levels::of(labels, &block.positions, &Mat::new()));
                }
            }
            Wanted::Counts(columns) => {
                for (j, cuts) in columns {
                    tally
                        .counts
                        .push(Ladder::count(cuts, block.values.col_as_slice(*j)));
                }
            }
            &Wanted::Folds { count, seed, by } => {
                let mut folds = vec![Vec::new(); count];
                for (row, &position) in block.positions.iter().enumerate() {
                    let unit =
                        by.map_or(position as u64, |place| level(block.values[(row, place)]));
                    folds[(scrambled(scrambled(unit) ^ seed) % count as u64) as usize].push(row);
                }
                for rows in folds {
                    tally
                        .moments
                        .push(Moments::of(rows_of(variables, &rows).as_ref(), Par::Seq)?);
                }
            }
            Wanted::Regression(design) => {
                let expanded = design.expand(block);
                tally
                    .moments
                    .push(Moments::of(expanded.values.as_ref(), Par::Seq)?);
                tally.levels.push(Levels::of(
                    &expanded.labels,
                    &expanded.rows,
                    &expanded.values,
                ));
            }
        }
        Ok(())
    }
}

/// Refuses the first infinite value, in the first variable that has one.
fn refuse_infinite(values: &Mat<f64>, census: &Census, first_row: usize) -> Result<(), Error> {
    for (column, [low, high]) in census.ranges.iter().enumerate() {
        if *low == f64::NEG_INFINITY || *high == f64::INFINITY {
            let before = values
                .col_as_slice(column)
                .iter()
                .take_while(|value| !value.is_infinite());
            return Err(Error::NotFinite {
                row: first_row + before.count(),
                column,
            });
        }
    }
    Ok(())
}
