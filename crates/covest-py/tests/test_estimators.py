"""What every estimator promises."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import covest

GRIDS = [
    (covest.DependencyGraph(), {"fdr": [0.01, 0.2]}),
    (covest.GraphicalLasso(), {"alpha": [0.05, 0.5]}),
    (covest.GraphicalLassoCV(), {"n_refinements": [1, 2]}),
    (covest.GraphicalLassoEBIC(), {"ebic_gamma": [0.0, 1.0]}),
    (covest.LatentGraphicalLasso(), {"low_rank": [0.5, 2.0]}),
    (covest.NoisyGraphicalLasso(), {"noise_sd": [0.0, 0.3]}),
    (covest.SparseLowRankCovariance(), {"low_rank": [0.0, 0.5]}),
]
ESTIMATORS = [estimator for estimator, _ in GRIDS]


@parametrize_with_checks([*ESTIMATORS, covest.JointGraphicalLasso(), covest.GraphComparison(permutations=99)])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(("estimator", "grid"), GRIDS)
def test_grid_search_over_a_pipeline(estimator, grid, wine):
    pipeline = Pipeline([("scale", StandardScaler()), ("model", estimator)])
    search = GridSearchCV(pipeline, {f"model__{key}": values for key, values in grid.items()}, cv=3).fit(wine)
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_layouts_frames_and_pickles(estimator, wine):
    fitted = clone(estimator).fit(wine)
    assert list(fitted.feature_names_in_) == list(wine.columns)
    assert pickle.loads(pickle.dumps(fitted)).score(wine) == fitted.score(wine)
    x = wine.to_numpy()
    packed = np.zeros(x.shape, dtype=[("pad", "i1"), ("value", "f8")])
    packed["value"] = x
    backwards = x[::-1].copy()[::-1]
    for layout in (
        np.asfortranarray(x),
        np.repeat(x, 2, axis=1)[:, ::2],
        backwards,
        x.astype(">f8"),
        packed["value"],
    ):
        assert_array_equal(clone(estimator).fit(layout).covariance_, fitted.covariance_)


def test_a_pickle_from_the_first_release_still_scores(wine):
    fitted = pickle.loads((Path(__file__).parent / "estimate-1.pickle").read_bytes())
    fresh = covest.NoisyGraphicalLasso(0.1, noise_sd=0.05).fit(wine.iloc[:, :3])
    assert_allclose(fitted.log_likelihood(wine.to_numpy()[:, :3]), fresh.score(wine.iloc[:, :3]), rtol=1e-6)


def test_ebic_chooses_what_qgraph_does(wine):
    fitted = covest.GraphicalLassoEBIC().fit(wine)
    assert_allclose(fitted.alpha_, 0.060993246, rtol=1e-7)
    assert np.count_nonzero(np.triu(fitted.precision_, 1)) == 46
    assert fitted.path_["alpha"][fitted.path_["score"].argmin()] == fitted.alpha_


def test_the_noisy_score_includes_the_noise(scaled):
    fitted = covest.NoisyGraphicalLasso(0.05, noise_sd=np.linspace(0.1, 0.4, 13)).fit(scaled)
    total = fitted.covariance_ + np.diag(fitted.noise_sd_**2)
    misfit = np.trace(np.linalg.solve(total, np.cov(scaled.T, bias=True)))
    assert_allclose(fitted.score(scaled), -0.5 * (np.linalg.slogdet(2 * np.pi * total)[1] + misfit))


def test_auto_finds_the_noise_under_a_low_rank_signal():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(300, 2)) @ rng.normal(size=(2, 40)) + 0.5 * rng.normal(size=(300, 40))
    fitted = covest.SparseLowRankCovariance("auto", noise_sd="auto").fit(x)
    assert_allclose(fitted.noise_sd_, 0.5, rtol=0.06)
    assert np.linalg.eigvalsh(fitted.covariance_)[0] > -1e-10


def test_a_singular_covariance_warns_and_a_floor_mends_it():
    x = np.random.default_rng(0).normal(size=(15, 30))
    with pytest.warns(UserWarning, match="singular.*min_eigenvalue.*auto.*GraphicalLassoCV"):
        covest.SparseLowRankCovariance().fit(x)
    for floor in (0.2, "auto"):
        fitted = covest.SparseLowRankCovariance(min_eigenvalue=floor).fit(x)
        assert_allclose(np.linalg.eigvalsh(fitted.covariance_)[0], fitted.min_eigenvalue_, rtol=1e-4)
        assert fitted.min_eigenvalue_ > 0.1


def test_nearest_correlation_matches_near_pd_and_keeps_labels():
    matrix = pd.DataFrame([[1, 1, 0], [1, 1, 1], [0, 1, 1]], index=list("abc"), columns=list("abc"))
    nearest = covest.nearest_correlation(matrix)
    assert_allclose([nearest.loc["a", "b"], nearest.loc["a", "c"]], [0.7606899, 0.1572981], atol=1e-6)
    assert_array_equal(covest.nearest_correlation(matrix.to_numpy()), nearest)


def test_errors_and_warnings(wine):
    with pytest.raises(ValueError, match='"flat" is constant'):
        covest.GraphicalLasso().fit(wine.assign(flat=1.0))
    with pytest.raises(ValueError, match="`alpha`"):
        covest.NoisyGraphicalLasso(-1).fit(wine)
    with pytest.raises(ValueError, match="not symmetric"):
        covest.nearest_correlation([[1, 0.5], [0, 1]])
    with pytest.warns(ConvergenceWarning) as caught:
        stopped = covest.GraphicalLasso(max_iter=1, tol=1e-12).fit(wine)
    assert caught[0].filename == __file__
    assert not stopped.converged_ and np.linalg.eigvalsh(stopped.precision_)[0] > 0
