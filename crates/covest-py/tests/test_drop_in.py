"""`GraphicalLasso` and `GraphicalLassoCV` against scikit-learn's."""

import inspect

import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn import covariance, datasets
from sklearn.model_selection import GroupKFold, KFold

import covest

TIGHT = {"tol": 1e-9, "enet_tol": 1e-12, "max_iter": 2000}


@pytest.mark.parametrize("name", ["GraphicalLasso", "GraphicalLassoCV"])
def test_same_arguments_and_attributes(name, scaled):
    ours, theirs = getattr(covest, name), getattr(covariance, name)

    def arguments(cls):
        return [(p.name, p.kind, p.default) for p in inspect.signature(cls).parameters.values()]

    def public(cls):
        return {name for name in dir(cls().fit(scaled[:, :4])) if not name.startswith("_")}

    assert set(arguments(ours)) >= set(arguments(theirs))
    assert public(ours) >= public(theirs)


@pytest.mark.parametrize("alpha", [0.0, 0.02, 0.1, 0.5])
@pytest.mark.parametrize("assume_centered", [False, True])
def test_agrees_with_scikit_learn(scaled, alpha, assume_centered):
    x = scaled * np.linspace(0.7, 1.5, 13) + 0.1
    ours = covest.GraphicalLasso(alpha, assume_centered=assume_centered, **TIGHT).fit(x)
    theirs = covariance.GraphicalLasso(alpha, assume_centered=assume_centered, **TIGHT).fit(x)
    for attribute in ("location_", "covariance_", "precision_"):
        assert_allclose(getattr(ours, attribute), getattr(theirs, attribute), atol=1e-6)
    assert_allclose(ours.score(x), theirs.score(x), rtol=1e-7)
    assert_allclose(ours.mahalanobis(x), theirs.mahalanobis(x), rtol=1e-5)
    if alpha > 0:
        assert_allclose(ours.costs_[-1][0], theirs.costs_[-1][0], rtol=1e-8)


def test_precomputed_covariance(scaled):
    precomputed = covest.GraphicalLasso(0.1, covariance="precomputed", **TIGHT).fit(
        np.cov(scaled.T, bias=True)
    )
    assert_allclose(
        precomputed.precision_, covest.GraphicalLasso(0.1, **TIGHT).fit(scaled).precision_, atol=1e-7
    )


@pytest.mark.parametrize("alphas", [4, [0.3, 0.03, 0.1]])
def test_cross_validation_agrees_with_scikit_learn(scaled, alphas):
    arguments = {"alphas": alphas, "cv": KFold(4, shuffle=True, random_state=0), **TIGHT}
    ours = covest.GraphicalLassoCV(**arguments).fit(scaled[:, :8])
    theirs = covariance.GraphicalLassoCV(**arguments).fit(scaled[:, :8])
    assert_allclose(ours.alpha_, theirs.alpha_)
    assert ours.cv_results_.keys() == theirs.cv_results_.keys()
    for key in ("alphas", "split0_test_score", "mean_test_score"):
        assert_allclose(ours.cv_results_[key], theirs.cv_results_[key], rtol=1e-6)


def test_groups_are_routed_to_the_splitter(scaled):
    with sklearn.config_context(enable_metadata_routing=True):
        fitted = covest.GraphicalLassoCV(cv=GroupKFold(3)).fit(scaled, groups=np.arange(178) % 3)
    assert "split2_test_score" in fitted.cv_results_


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("alpha", [1e-4, 0.01, 0.1])
def test_converges_on_raw_collinear_data(alpha):
    x = datasets.load_breast_cancer().data
    fitted = covest.GraphicalLasso(alpha).fit(x)
    sd = x.std(axis=0)
    unit = np.outer(sd, sd)
    gradient = np.corrcoef(x.T) - np.linalg.inv(fitted.precision_ * unit)
    penalty = alpha * (1 - np.eye(30)) / unit
    on_support = abs(gradient + penalty * np.sign(fitted.precision_))
    assert np.where(fitted.precision_ != 0, on_support, abs(gradient) - penalty).max() <= 1e-4


def test_the_function_agrees_with_scikit_learn(scaled):
    s = np.cov(scaled[:, :8].T)
    assert_allclose(
        covest.graphical_lasso(s, 0.1, **TIGHT), covariance.graphical_lasso(s, 0.1, **TIGHT), atol=1e-6
    )
    assert len(covest.graphical_lasso(s, 0.1, return_costs=True, return_n_iter=True)) == 4


def test_cross_validation_about_zero_agrees_with_scikit_learn(scaled):
    x, arguments = scaled[:, :6] + 0.5, {"assume_centered": True, **TIGHT}
    ours, theirs = (module.GraphicalLassoCV(**arguments).fit(x) for module in (covest, covariance))
    assert_allclose(ours.cv_results_["mean_test_score"], theirs.cv_results_["mean_test_score"], rtol=1e-5)


def test_a_column_may_be_constant_in_one_fold(scaled):
    x = np.column_stack([scaled[:, :5], np.arange(178) < 9])
    assert np.isfinite(covest.GraphicalLassoCV().fit(x).cv_results_["mean_test_score"]).all()


def test_errors_and_warnings_use_the_names_of_python(scaled):
    with pytest.raises(ValueError, match="alpha"):
        covest.GraphicalLasso(0).fit(scaled[:5])
    with pytest.warns(UserWarning, match="grid_ratio"):
        covest.GraphicalLassoEBIC(grid_ratio=0.7).fit(scaled)


def test_a_fit_that_reaches_its_tolerance_has_converged(scaled, recwarn):
    fits = [covest.GraphicalLasso(0.01, max_iter=limit).fit(scaled) for limit in range(1, 25)]
    assert [fit.converged_ for fit in fits] == [fit.optimality_ <= 1e-4 for fit in fits]
    assert len(recwarn) == sum(not fit.converged_ for fit in fits)
    assert any(1e-6 < fit.optimality_ <= 1e-4 for fit in fits)
    assert fits[-1].optimality_ <= 1e-6
