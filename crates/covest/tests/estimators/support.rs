//! Seeded data, and the precision model written out again from its definition.

use covest::faer::linalg::solvers::DenseSolveCore;
use covest::faer::{Mat, Side, c64};
use covest::{Data, Estimate, Model, Options, Scalar, Solver};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

pub(crate) fn normal<T: Scalar>(rows: usize, columns: usize, seed: u64) -> Mat<T> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    Mat::from_fn(rows, columns, |_, _| {
        T::from_complex(c64::new(
            rng.sample(StandardNormal),
            rng.sample(StandardNormal),
        ))
    })
}

/// Samples of a chain whose neighbours have this correlation, which for complex entries has a
/// phase.
pub(crate) fn chain<T: Scalar>(count: usize, n: usize, correlation: f64, seed: u64) -> Mat<T> {
    let link = if T::IS_REAL {
        T::from(correlation)
    } else {
        T::from_complex(c64::from_polar(correlation, 0.7))
    };
    let mut x = normal::<T>(count, n, seed);
    for j in 1..n {
        for i in 0..count {
            x[(i, j)] = x[(i, j - 1)] * link + x[(i, j)] * (1.0 - correlation * correlation).sqrt()
        }
    }
    x
}

pub(crate) fn scale_columns<T: Scalar>(x: &Mat<T>, factor: impl Fn(usize) -> f64) -> Mat<T> {
    Mat::from_fn(x.nrows(), x.ncols(), |i, j| x[(i, j)] * factor(j))
}

pub(crate) fn data<T: Scalar>(x: &Mat<T>) -> Data<T> {
    Data::from_samples(x.as_ref()).unwrap()
}

pub(crate) fn covariance<T: Scalar>(x: &Mat<T>) -> Mat<T> {
    let count = x.nrows() as f64;
    let means: Vec<T> = x.col_iter().map(|column| column.sum() / count).collect();
    let centered = Mat::from_fn(x.nrows(), x.ncols(), |i, j| x[(i, j)] - means[j]);
    centered.transpose() * centered.conjugate() / count
}

pub(crate) fn diagonal<T: Scalar>(n: usize, entry: impl Fn(usize) -> f64) -> Mat<T> {
    Mat::from_fn(n, n, |i, j| T::from(if i == j { entry(i) } else { 0.0 }))
}

pub(crate) fn eigenvalues<T: Scalar>(matrix: &Mat<T>) -> Vec<f64> {
    matrix.self_adjoint_eigenvalues(Side::Lower).unwrap()
}

/// Minimises `½‖Y − target‖² + g(Y)` over `Y ⪰ 0`, by accelerated steps on the dual, given the prox
/// of each entry's conjugate of `g`.
pub(crate) fn dual_ascent(target: &Mat<f64>, prox: impl Fn(usize, usize, f64) -> f64) -> Mat<f64> {
    let n = target.nrows();
    let mut last = Mat::zeros(n, n);
    let mut ahead = Mat::<f64>::zeros(n, n);
    let mut age = 1.0;
    for _ in 0..50_000 {
        let eigen = (target - &ahead).self_adjoint_eigen(Side::Lower).unwrap();
        let y = eigen.U() * diagonal::<f64>(n, |k| eigen.S()[k].max(0.0)) * eigen.U().transpose();
        let next = Mat::from_fn(n, n, |i, j| prox(i, j, ahead[(i, j)] + y[(i, j)]));
        let moved = Mat::from_fn(n, n, |i, j| {
            (next[(i, j)] - ahead[(i, j)]) / (target[(i, i)] * target[(j, j)]).sqrt()
        });
        if moved.norm_max() < 1e-9 {
            return y;
        }
        let turn = ((&next - &ahead).transpose() * (&next - &last))
            .diagonal()
            .column_vector()
            .sum();
        age = if turn < 0.0 { 1.0 } else { age + 1.0 };
        ahead = &next + (&next - &last) * ((age - 1.0) / (age + 2.0));
        last = next;
    }
    panic!("dual ascent did not converge")
}

pub(crate) fn tight(solver: Solver) -> Options {
    Options::new().solver(solver).tol(1e-9).unwrap()
}

#[track_caller]
pub(crate) fn converged<T: Scalar>(model: &Model, data: &Data<T>) -> Estimate<T> {
    let estimate = model.fit(data).unwrap();
    assert!(
        estimate.converged(),
        "{:?} at {:e}",
        estimate.status(),
        estimate.optimality()
    );
    estimate
}

#[track_caller]
pub(crate) fn assert_close<T: Scalar>(a: &Mat<T>, b: &Mat<T>, tolerance: f64) {
    let error = (a - b).norm_l2() / b.norm_l2();
    assert!(error <= tolerance, "the relative error is {error:e}");
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Precision {
    pub(crate) l1: f64,
    pub(crate) low_rank: f64,
    pub(crate) noise_sd: f64,
    pub(crate) is_raw: bool,
    pub(crate) penalize_diagonal: bool,
}

impl Precision {
    pub(crate) fn lasso(l1: f64) -> Self {
        Self {
            l1,
            ..Self::default()
        }
    }

    pub(crate) fn model(self) -> Model {
        let model = Model::precision(self.l1)
            .unwrap()
            .low_rank(self.low_rank)
            .unwrap()
            .noise_sd(self.noise_sd)
            .unwrap();
        model
            .standardize(!self.is_raw)
            .penalize_diagonal(self.penalize_diagonal)
    }

    /// The KKT residual of `precision`, which must be exactly Hermitian and definite.
    pub(crate) fn residual<T: Scalar>(self, covariance: &Mat<T>, precision: &Mat<T>) -> f64 {
        assert_eq!(*precision, precision.adjoint().to_owned());
        let n = covariance.nrows();
        let sd = |i: usize| covariance[(i, i)].re().sqrt();
        let posed = |i: usize| if self.is_raw { sd(i) } else { 1.0 };
        let s = Mat::from_fn(n, n, |i, j| covariance[(i, j)] / (sd(i) * sd(j)));
        let c = Mat::from_fn(n, n, |i, j| precision[(i, j)] * (sd(i) * sd(j)));
        let w = c.llt(Side::Lower).unwrap().inverse();
        let noise = diagonal::<T>(n, |i| (self.noise_sd / sd(i)).powi(2));
        let filter = (diagonal::<T>(n, |_| 1.0) + &noise * &c)
            .partial_piv_lu()
            .inverse();
        let gradient = &filter * (s - &w - noise) * filter.adjoint()
            - &w * diagonal::<T>(n, |i| self.low_rank * posed(i).powi(2)) * &w;
        let violation = Mat::from_fn(n, n, |i, j| {
            let penalty = if i == j && !self.penalize_diagonal {
                0.0
            } else {
                self.l1 / (posed(i) * posed(j))
            };
            match c[(i, j)].modulus() {
                0.0 => (gradient[(i, j)].modulus() - penalty).max(0.0),
                modulus => (gradient[(i, j)] + c[(i, j)] * (penalty / modulus)).modulus(),
            }
        });
        violation.norm_max()
    }

    /// Fits, and checks that the reported optimality is the true one.
    #[track_caller]
    pub(crate) fn certified<T: Scalar>(self, x: &Mat<T>, solver: Solver) -> Estimate<T> {
        let estimate = converged(
            &self.model().options(Options::new().solver(solver)),
            &data(x),
        );
        let residual = self.residual(&covariance(x), &estimate.precision().unwrap());
        assert!(
            estimate.optimality() <= 1e-6 && (residual - estimate.optimality()).abs() < 1e-7,
            "{self:?}: {residual:e} against {:e}",
            estimate.optimality()
        );
        estimate
    }
}

/// Over some graphs, each of `edges` true ones: at most a tenth are false, and most are found.
#[track_caller]
pub(crate) fn assert_recovered(
    graphs: &[covest::Graph],
    edges: usize,
    is_edge: fn(usize, usize) -> bool,
) {
    let all = || graphs.iter().flat_map(covest::Graph::edges);
    let right = all()
        .filter(|edge| is_edge(edge.source, edge.target))
        .count();
    let found = all().count();
    let is_right = 10 * right >= 9 * found && 10 * right >= 8 * edges * graphs.len();
    assert!(is_right, "{right} of {found}");
}

/// The same for graphs that should be a chain of `n` variables.
#[track_caller]
pub(crate) fn assert_chains(graphs: &[covest::Graph], n: usize) {
    assert_recovered(graphs, n - 1, |i, j| j == i + 1);
}

/// The diagnostics of a `graph` whose cause `is_wanted`.
pub(crate) fn about(
    graph: &covest::Graph,
    is_wanted: fn(&covest::Cause) -> bool,
) -> Vec<&covest::Diagnostic> {
    (graph.diagnostics().iter())
        .filter(|found| is_wanted(found.cause()))
        .collect()
}
