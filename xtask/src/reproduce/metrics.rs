//! The paper's measures of recovery.

use covest::faer::Mat;

/// `‖estimate − truth‖²/‖truth‖²`. The paper calls it `rmse`, though it takes no root.
pub(super) fn rmse(estimate: &Mat<f64>, truth: &Mat<f64>) -> f64 {
    (estimate - truth).squared_norm_l2() / truth.squared_norm_l2()
}

/// The shares of the truth's non-zero entries, and of its zeros, that are non-zero in the estimate:
/// `(tpr, fpr)`. The diagonal is left out.
pub(super) fn rates(estimate: &Mat<f64>, truth: &Mat<f64>) -> (f64, f64) {
    let pairs = || (0..truth.nrows()).flat_map(|j| (0..j).map(move |i| (i, j)));
    let rate = |is_edge: bool| {
        mean(
            pairs()
                .filter(|&at| (truth[at] != 0.0) == is_edge)
                .map(|at| f64::from(estimate[at] != 0.0)),
        )
    };
    (rate(true), rate(false))
}

pub(super) fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values
        .into_iter()
        .fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

#[cfg(test)]
mod tests {
    use covest::faer::mat;

    #[test]
    fn a_small_case_by_hand() {
        let truth = mat![[1.0, 1.0, 0.0], [1.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
        let estimate = mat![[1.0, 1.0, 1.0], [1.0, 1.0, 0.0], [1.0, 0.0, 1.0]];
        assert_eq!(super::rates(&estimate, &truth), (1.0, 0.5));
        assert_eq!(super::rmse(&estimate, &truth), 0.4);
    }
}
