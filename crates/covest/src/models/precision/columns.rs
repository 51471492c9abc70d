//! One sweep of [`descent`](super::descent): each column of `W` in turn is replaced by its best.

use faer::Mat;
use pulp::Simd;

use super::lasso::Lasso;
use super::problem::Problem;
use crate::control::Run;
use crate::numeric::simd::{add_combination, padded};

/// How often a column's working set may be widened in one visit.
const MAX_WIDENINGS: usize = 60;

/// A working set that is known to lack a variable is solved only to this share of that variable's
/// KKT violation.
const ROUGH_SHARE: f64 = 0.5;

/// Why the sweeps ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum SweepsEnd {
    /// The result is certified, or the run is over.
    Ended,
    /// Sweeps make no more progress.
    Stuck,
    /// `W` stopped being definite.
    Indefinite,
    /// The variables have too many neighbours.
    TooDense,
}

/// The regression of one variable on the others.
#[derive(Clone, Default)]
struct Column {
    /// Each neighbour with its coefficient.
    terms: Vec<(usize, f64)>,
    /// The variance left unexplained, which is `1/Cⱼⱼ`.
    residual_variance: f64,
    /// Whether its last lasso needed a factorisation.
    needed_factorization: bool,
}

pub(super) struct Columns<'a> {
    pub(super) problem: &'a Problem<f64>,
    /// `W`, with its columns padded by zeros.
    dual: Mat<f64>,
    columns: Vec<Column>,
    lasso: Lasso,
    /// `Wβ` for the column in hand.
    fitted: Mat<f64>,
    /// The variables outside its working set that violate the KKT conditions, each after its
    /// violation.
    violators: Vec<(f64, usize)>,
    /// The mean number of neighbours beyond which a sweep is given up.
    pub(super) max_degree: f64,
}

impl<'a> Columns<'a> {
    pub(super) fn new(
        problem: &'a Problem<f64>,
        start: &Mat<f64>,
        warm: Option<&Mat<f64>>,
        max_degree: f64,
    ) -> Self {
        let n = problem.size();
        // A stride of a power of two would send a whole row to the same few cache sets.
        let rows = if padded(n).is_multiple_of(128) {
            padded(padded(n) + 1)
        } else {
            padded(n)
        };
        let mut dual = Mat::zeros(rows, n);
        dual.subrows_mut(0, n).copy_from(start);
        // Column j of a precision matrix C gives the regression β = −Cᵢⱼ/Cⱼⱼ, which leaves the
        // variance 1/Cⱼⱼ.
        let column = |j: usize| {
            let Some(c) = warm else {
                return Column {
                    residual_variance: start[(j, j)],
                    ..Column::default()
                };
            };
            let neighbours = (0..n).filter(|&i| i != j && c[(i, j)] != 0.0);
            Column {
                terms: neighbours.map(|i| (i, -c[(i, j)] / c[(j, j)])).collect(),
                residual_variance: c[(j, j)].recip(),
                needed_factorization: false,
            }
        };
        Self {
            problem,
            dual,
            columns: (0..n).map(column).collect(),
            lasso: Lasso::default(),
            fitted: Mat::zeros(rows, 1),
            violators: Vec::new(),
            max_degree,
        }
    }

    /// Updates every column, and gives the largest change.
    pub(super) fn sweep(
        &mut self,
        tolerance: f64,
        relaxation: f64,
        run: &Run<'_>,
    ) -> Result<f64, SweepsEnd> {
        let mut change: f64 = 0.0;
        let mut degrees: usize = 0;
        for j in 0..self.columns.len() {
            if (j % 64 == 63 || self.lasso.size() > 100) && run.interruption().is_some() {
                return Err(SweepsEnd::Ended);
            }
            change =
                change.max(update(self, j, tolerance, relaxation).ok_or(SweepsEnd::Indefinite)?);
            degrees += self.columns[j].terms.len();
            if j >= 8 && degrees as f64 > self.max_degree * (j + 1) as f64 {
                return Err(SweepsEnd::TooDense);
            }
        }
        Ok(change)
    }

    /// Solves column `j`'s lasso over all variables, by widening a working set, and leaves `Wβ` in
    /// `fitted`.
    #[inline(always)]
    fn regress<S: Simd>(&mut self, simd: S, j: usize, tolerance: f64) -> Option<()> {
        let s = self.problem.correlation.col_as_slice(j);
        let penalty = self.problem.penalty.col_as_slice(j);
        let column = &mut self.columns[j];
        let dual = &self.dual;
        let mut accuracy = tolerance;
        for _ in 0..MAX_WIDENINGS {
            column.needed_factorization = self.lasso.solve(
                simd,
                dual,
                s,
                penalty,
                &mut column.terms,
                accuracy,
                column.needed_factorization,
            )?;
            column.terms.retain(|term| term.1 != 0.0);
            let fitted = self.fitted.col_as_slice_mut(0);
            let terms = &column.terms;
            fitted.fill(0.0);
            add_combination(simd, fitted, terms.len(), |k| {
                (terms[k].1, dual.col_as_slice(terms[k].0))
            });

            // Its own row is no constraint.
            fitted[j] = s[j];
            list_violators(fitted, s, penalty, 2.0 * tolerance, &mut self.violators);
            (self.violators).retain(|(_, i)| terms.binary_search_by_key(i, |term| term.0).is_err());
            if self.violators.is_empty() && accuracy == tolerance {
                break;
            }
            accuracy = tolerance;

            // Add only the worst violators, since most of the others then stop violating.
            let batch = 16 + terms.len() / 2;
            if self.violators.len() > batch {
                self.violators
                    .select_nth_unstable_by(batch, |a, b| b.0.total_cmp(&a.0));
                // More are to come, so this working set is not worth solving exactly.
                accuracy = tolerance.max(ROUGH_SHARE * self.violators[batch].0);
                self.violators.truncate(batch);
            }
            column
                .terms
                .extend(self.violators.iter().map(|&(_, i)| (i, 0.0)));
            column.terms.sort_unstable_by_key(|term| term.0);
        }
        Some(())
    }

    pub(super) fn dual(&self) -> Mat<f64> {
        self.dual.subrows(0, self.columns.len()).to_owned()
    }

    /// The symmetric precision matrix that the regressions imply. A pair is an edge only if it is
    /// in both its variables' regressions, and its entry is then the mean of the two
    /// `−β/residual variance`.
    pub(super) fn precision(&self) -> Mat<f64> {
        let n = self.columns.len();
        let mut matrix = Mat::zeros(n, n);
        for (j, column) in self.columns.iter().enumerate() {
            matrix[(j, j)] = column.residual_variance.recip();
            for &(i, coefficient) in column.terms.iter().filter(|term| term.0 < j) {
                let other = &self.columns[i];
                if let Ok(at) = other.terms.binary_search_by_key(&j, |term| term.0) {
                    let entry = -0.5
                        * (coefficient / column.residual_variance
                            + other.terms[at].1 / other.residual_variance);
                    matrix[(i, j)] = entry;
                    matrix[(j, i)] = entry;
                }
            }
        }
        matrix
    }
}

/// Lists the variables whose `|fitted − s|` exceeds their penalty by over `margin`, each after that
/// excess.
#[inline(always)]
fn list_violators(
    fitted: &[f64],
    s: &[f64],
    penalty: &[f64],
    margin: f64,
    out: &mut Vec<(f64, usize)>,
) {
    let excess = |((fitted, s), penalty): ((&f64, &f64), &f64)| (fitted - s).abs() - penalty;
    let excesses = || fitted.iter().zip(s).zip(penalty).map(excess);
    out.clear();
    // Counting first is quick, as it vectorises, and usually finds nothing.
    let count = excesses().filter(|&excess| excess > margin).count();
    if count == 0 {
        return;
    }
    // Every variable is written, and the next one overwrites it unless it violates. A branch here
    // could not be predicted.
    out.resize(count + 1, (0.0, 0));
    let mut next = 0;
    for (i, excess) in excesses().enumerate() {
        out[next] = (excess, i);
        next += usize::from(excess > margin);
    }
    out.truncate(count);
}

/// Replaces row and column `j` of `W`, and gives the largest change.
#[pulp::with_simd(update = pulp::Arch::new())]
#[inline(always)]
fn update_with_simd<'a, 'b, S: Simd>(
    simd: S,
    state: &'a mut Columns<'b>,
    j: usize,
    tolerance: f64,
    relaxation: f64,
) -> Option<f64> {
    let n = state.columns.len();
    let variance = state.dual[(j, j)];
    // An error in `W` matters in proportion to how near it is to singular.
    let mut tolerance = tolerance.min(1e-2 * state.columns[j].residual_variance);
    loop {
        state.regress(simd, j, tolerance)?;
        let terms = &state.columns[j].terms;
        // `W` stays definite exactly when this Schur complement is positive.
        let schur_complement = variance
            - terms
                .iter()
                .map(|&(i, coefficient)| coefficient * state.fitted[(i, 0)])
                .sum::<f64>();
        if schur_complement >= 20.0 * tolerance {
            state.columns[j].residual_variance = schur_complement;
            break;
        }
        if tolerance < 1e-15 {
            return None;
        }
        tolerance = if schur_complement > 0.0 {
            1e-2 * schur_complement
        } else {
            1e-3 * tolerance
        };
    }

    let s = state.problem.correlation.col_as_slice(j);
    let penalty = state.problem.penalty.col_as_slice(j);
    let fitted = &mut state.fitted.col_as_slice_mut(0)[..n];
    let old = &mut state.dual.col_as_slice_mut(j)[..n];
    fitted[j] = variance;
    // The bits of non-negative numbers are ordered as they are, and an integer maximum vectorises.
    let mut change = 0;
    for (((new, old), &s), &penalty) in fitted.iter_mut().zip(old).zip(s).zip(penalty) {
        let step = *new - *old;
        change = change.max(step.abs().to_bits());
        // Over-relaxation stops at the box s ± penalty, or at the new value if that lies outside by
        // the lasso's error. Comparisons vectorise, where `min` and `clamp` would not.
        let relaxed = *new + (relaxation - 1.0) * step;
        let low = if *new < s - penalty {
            *new
        } else {
            s - penalty
        };
        let high = if *new > s + penalty {
            *new
        } else {
            s + penalty
        };
        *new = if relaxed < low {
            low
        } else if relaxed > high {
            high
        } else {
            relaxed
        };
        *old = *new;
    }
    for (entry, &new) in state.dual.row_mut(j).iter_mut().zip(&*fitted) {
        *entry = new;
    }
    let change = f64::from_bits(change);
    change.is_finite().then_some(change)
}
