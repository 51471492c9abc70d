//! The ways in which Gaussian samples are spoilt.

use covest::faer::Mat;

use crate::generate::Generator;

/// One way to spoil samples.
#[derive(Clone, Copy, PartialEq)]
pub enum Fault {
    /// Not at all.
    None,
    /// Noise of this standard deviation is added.
    Noise(f64),
    /// Each row is scaled, as under a t law with these degrees of freedom.
    Tails(usize),
    /// Every second column has its negative values raised to 0.
    Floor,
    /// Every second column is exponentiated.
    Skew,
    /// One cell in 500 is far off.
    Outliers,
    /// Each column is cut into so many answers, at places that differ between columns; and this
    /// share is missing.
    Answers(usize, f64),
    /// This share of the cells is missing.
    Gaps(f64),
}

impl Fault {
    /// Spoils the samples, of which `x` has one in each row.
    pub(super) fn apply(self, x: &mut Mat<f64>, random: &mut Generator) {
        let (count, n) = x.shape();
        match self {
            Self::None => {}
            Self::Noise(sd) => *x += random.normal(count, n) * sd,
            Self::Tails(freedom) => {
                for mut row in x.row_iter_mut() {
                    row *= (freedom as f64).sqrt() / random.normal(freedom, 1).norm_l2();
                }
            }
            Self::Floor => change_cells(x, 2, |value| value.max(0.0)),
            // Heavy tails could otherwise overflow.
            Self::Skew => change_cells(x, 2, |value| value.min(50.0).exp()),
            Self::Outliers => change_cells(x, 1, |value| match random.uniform(0.0, 1.0) < 0.002 {
                true => value + 15.0 * random.normal(1, 1)[(0, 0)],
                false => value,
            }),
            Self::Answers(levels, missing) => {
                for j in 0..n {
                    let centre = random.uniform(-1.2, 1.2);
                    let cut = |level: usize| centre + 0.8 * (level as f64 - 0.5 * levels as f64);
                    for value in x.col_as_slice_mut(j) {
                        *value = (1..levels).filter(|&level| *value > cut(level)).count() as f64;
                    }
                }
                Self::Gaps(missing).apply(x, random);
            }
            Self::Gaps(share) => {
                change_cells(x, 1, |value| match random.uniform(0.0, 1.0) < share {
                    true => f64::NAN,
                    false => value,
                })
            }
        }
    }

    /// Its name in a table.
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::None => "Gaussian",
            Self::Noise(_) => "noise",
            Self::Tails(_) => "heavy tails",
            Self::Floor => "floors",
            Self::Skew => "skew",
            Self::Outliers => "outliers",
            Self::Answers(2, _) => "yes or no",
            Self::Answers(..) => "3 to 7 answers",
            Self::Gaps(_) => "gaps",
        }
    }
}

/// Changes the cells of one column in every `step`.
fn change_cells(x: &mut Mat<f64>, step: usize, mut change: impl FnMut(f64) -> f64) {
    for j in (0..x.ncols()).step_by(step) {
        for value in x.col_as_slice_mut(j) {
            *value = change(*value);
        }
    }
}
