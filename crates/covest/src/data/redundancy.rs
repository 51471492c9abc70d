//! Finds the columns that are copies or combinations of others.

use faer::{Mat, Par};

use crate::numeric::{Scalar, is_definite, lower_triangle};

/// A column is redundant if others explain all but this share of its variance.
const LEFT: f64 = 1e-9;
/// A smaller slope is rounding.
const LEAST_SLOPE: f64 = 1e-4;

/// The redundant columns with those that they are made of. With too few `samples` every column is a combination of
/// others, and only copies count.
pub(super) fn redundant<T: Scalar>(correlation: &Mat<T>, samples: Option<usize>, par: Par) -> Vec<usize> {
    let n = correlation.nrows();
    let mut found = Vec::new();
    if samples.is_some_and(|samples| samples <= n + 1) {
        let is_copy = |&(i, j): &(usize, usize)| i != j && correlation[(i, j)].modulus() > 1.0 - 0.5 * LEFT;
        // Any two columns of two or three rows can agree by chance.
        found.extend(
            lower_triangle(n).filter(|at| samples > Some(3) && is_copy(at)).flat_map(|(i, j)| [i, j]),
        );
    } else if !is_definite(correlation, LEFT / n as f64, par) {
        // The rows of a Cholesky factor of the independent columns so far.
        let (mut independent, mut rows): (Vec<usize>, Vec<Vec<T>>) = (Vec::new(), Vec::new());
        for j in (0..n).filter(|&j| correlation[(j, j)].re() > 0.0) {
            let mut row: Vec<T> = Vec::with_capacity(rows.len() + 1);
            for (&i, earlier) in independent.iter().zip(&rows) {
                let shared: T = row.iter().zip(earlier).map(|(&a, b)| a * b.conjugate()).sum();
                row.push((correlation[(j, i)] - shared) / earlier[row.len()].re());
            }
            let left = 1.0 - row.iter().map(|&entry| entry.inner(entry)).sum::<f64>();
            if left > LEFT {
                row.push(T::from(left.sqrt()));
                independent.push(j);
                rows.push(row);
                continue;
            }
            for k in (0..row.len()).rev() {
                let slope = row[k] / rows[k][k].re();
                row[..k].iter_mut().zip(&rows[k]).for_each(|(entry, &other)| *entry -= slope * other);
                row[k] = slope;
            }
            let parts: Vec<usize> = independent
                .iter()
                .zip(row)
                .filter(|(_, slope)| slope.modulus() > LEAST_SLOPE)
                .map(|(&i, _)| i)
                .collect();
            // Of a matrix from an unknown number of samples, this may only be where its rank ends.
            if samples.is_none() && parts.len() > 2 && 10 * parts.len() > 9 * independent.len() {
                break;
            }
            found.extend(parts.into_iter().chain([j]));
        }
    }
    found.sort_unstable();
    found.dedup();
    found
}
