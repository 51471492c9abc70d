//! The numbers that a job is given, and their conversion to the library's matrices.

use covest::faer::{Mat, c64};
use covest::{Covariate, Scalar};
use covest_table::{CovariateValues, KnownEdges, Table, Values};

use crate::blocks::Blocks;

/// The data, and what is given for their variables, in their order.
pub struct Inputs {
    /// The samples, or the matrix.
    pub table: Table,
    /// The samples, if they are read in blocks. The table then has only their names.
    pub blocks: Option<Blocks>,
    /// The weights of the penalty or, for `nearest`, of the distance.
    pub weights: Option<Values>,
    /// Each variable's noise, if the setting is [`Level::Each`](crate::choices::Level::Each).
    pub noise: Vec<f64>,
    /// The pairs that are known to be edges, or to be none.
    pub known: KnownEdges,
}

impl Inputs {
    /// The data, with nothing given for their variables.
    pub fn new(table: Table) -> Self {
        Self {
            table,
            blocks: None,
            weights: None,
            noise: Vec::new(),
            known: KnownEdges::default(),
        }
    }

    /// Moves the numbers out of the table.
    pub(crate) fn take_values<T: Scalar>(&mut self) -> Mat<T> {
        let real = std::mem::take(&mut self.table.values);
        let imaginary = self.table.imaginary.take();
        matrix(&real, imaginary.as_ref())
    }

    /// The given weights, with the known edges written in. A pair that is known to be an edge has
    /// the weight 0, so that it is not penalised. One that is known to be none has an infinite
    /// weight, which holds it at zero.
    pub(crate) fn weight_matrix(&self) -> Option<Mat<f64>> {
        let n = self.table.names.len();
        let mut weights = match &self.weights {
            Some(given) => matrix(given, None),
            None if self.known.is_empty() => return None,
            None => Mat::ones(n, n),
        };
        for ((i, j), is_edge) in self.known.iter() {
            let weight = if is_edge { 0.0 } else { f64::INFINITY };
            weights[(i, j)] = weight;
            weights[(j, i)] = weight;
        }
        Some(weights)
    }
}

fn matrix<T: Scalar>(real: &Values, imaginary: Option<&Values>) -> Mat<T> {
    let (rows, columns) = real.shape();
    Mat::from_fn(rows, columns, |i, j| {
        let imaginary = imaginary.map_or(0.0, |part| part[(i, j)]);
        T::from_complex(c64::new(real[(i, j)], imaginary))
    })
}

/// The table's `columns`, as the library takes them.
pub(crate) fn covariates(columns: &[covest_table::Covariate]) -> Vec<Covariate> {
    let convert = |column: &covest_table::Covariate| match &column.values {
        CovariateValues::Numbers(all) => Covariate::numeric(&column.name, all.iter().copied()),
        CovariateValues::Levels(all) => Covariate::categorical(&column.name, all.iter().copied()),
    };
    columns.iter().map(convert).collect()
}
