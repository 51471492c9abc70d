"""What the command takes and gives, from Python."""

import pickle
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import PredefinedSplit

import covest

PENALISED = [
    covest.GraphicalLasso(0.1, tol=1e-6),
    covest.GraphicalLassoCV(),
    covest.GraphicalLassoEBIC(),
    covest.LatentGraphicalLasso(0.1, low_rank=1.0),
    covest.NoisyGraphicalLasso(0.1, noise_sd=0.2),
    covest.SparseLowRankCovariance(0.1),
]


@pytest.fixture
def table(wine, scaled):
    return pd.DataFrame(scaled, columns=wine.columns)


@pytest.mark.parametrize("estimator", PENALISED)
def test_weights_known_edges_gaps_and_ranks(estimator, table):
    a, b = clone(estimator).fit(table).edges_.iloc[0, :2]
    weights = pd.DataFrame(1.0, index=table.columns[::-1], columns=table.columns[::-1])
    weights.loc[a, b] = weights.loc[b, a] = np.inf
    for given in ({"weights": weights}, {"known": (weights * 0).isna().map({True: 0, False: np.nan}.get)}):
        assert not clone(estimator).set_params(**given).fit(table).to_networkx().has_edge(a, b)
    gaps = table.mask(np.random.default_rng(0).random(table.shape) < 0.02)
    for missing in ("pairwise", "em"):
        assert clone(estimator).set_params(missing=missing).fit(gaps).to_networkx().has_edge(a, b)
    ranks = clone(estimator).set_params(correlation="spearman", standardize=True)
    if not isinstance(estimator, covest.GraphicalLassoCV | covest.NoisyGraphicalLasso):
        assert_allclose(ranks.fit(table).edges_.iloc[:, 2], ranks.fit(table**3).edges_.iloc[:, 2], atol=1e-5)


def test_folds_keep_their_rows_when_others_are_dropped(table):
    gaps, folds = table.copy(), np.arange(len(table)) % 3
    gaps.iloc[5:9, 0] = np.nan
    with pytest.warns(UserWarning, match="dropped 4 rows"):
        dropped = covest.GraphicalLassoCV(cv=PredefinedSplit(folds), missing="complete").fit(gaps)
    whole = covest.GraphicalLassoCV(cv=PredefinedSplit(folds[gaps.dropna().index])).fit(gaps.dropna())
    assert_allclose(dropped.cv_results_["mean_test_score"], whole.cv_results_["mean_test_score"])


def test_a_concave_penalty_stars_and_a_precomputed_covariance(table):
    plain = covest.GraphicalLassoEBIC().fit(table)
    assert len(covest.GraphicalLassoEBIC(penalty="mcp").fit(table).edges_) < len(plain.edges_)
    stars = covest.GraphicalLasso("auto", select="stars").fit(table)
    assert stars.path_["score"][stars.path_["alpha"] == stars.alpha_] <= 0.1
    matrix = covest.GraphicalLassoEBIC(covariance="precomputed", n_samples=len(table)).fit(table.corr())
    assert_allclose(matrix.precision_, plain.precision_, atol=1e-5)


def test_tables_follow_a_refit_and_survive_a_pickle(table, tmp_path):
    model = covest.GraphicalLasso(0.1)
    with pytest.raises(NotFittedError):
        model.report(tmp_path / "report.html")
    assert len(model.fit(table).edges_) > len(model.set_params(alpha=0.4).fit(table).edges_)
    model = pickle.loads(pickle.dumps(model))
    assert_array_equal(model.sparse_precision_.toarray(), model.precision_)
    assert_allclose(model.nodes_.strength, abs(model.partial_correlation_).sum(axis=0) - 1)
    assert dict(model.to_networkx().degree(weight="weight")) == pytest.approx(
        dict(zip(model.nodes_.variable, model.nodes_.expected_influence, strict=True))
    )
    model.report(tmp_path / "report.html", groups={table.columns[0]: "<first>"})
    assert "&lt;first&gt;" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert len(ElementTree.fromstring(model.plot()._repr_svg_()).findall("*[@data-ends]")) == len(
        model.edges_
    )
    assert "<svg" in model._repr_mimebundle_()["text/html"]


def test_a_stored_graph_still_opens(wine):
    stored = pickle.loads((Path(__file__).parent / "graph-1.pickle").read_bytes())
    fresh = covest.DependencyGraph(correlation="pearson").fit(wine.to_numpy()[:, :4])
    assert_allclose(
        stored.columns("edges", None, 1)["partial_correlation"], fresh.edges_.partial_correlation, atol=1e-5
    )


def test_a_large_graph_is_not_made_dense():
    x = np.random.default_rng(0).normal(size=(100, 3201))
    model = covest.GraphicalLasso(0.8).fit(x[:, 1:] + x[:, :-1])
    assert model.sparse_precision_.nnz == 3200 + 2 * len(model.edges_) > 6000
    assert len(pickle.dumps(model)) < 8 * 3200**2 / 20


def test_polars_frames_keep_their_names(wine):
    frame = pl.DataFrame(wine.to_dict("list"), strict=False)
    assert covest.GraphicalLassoEBIC().fit(frame).edges_.equals(covest.GraphicalLassoEBIC().fit(wine).edges_)
    assert covest.nearest_correlation(frame.corr()).columns == frame.columns


def test_a_hidden_factor_is_found():
    rng = np.random.default_rng(0)
    model = covest.LatentGraphicalLasso().fit(rng.normal(size=(2000, 12)) + rng.normal(size=(2000, 1)))
    assert (model.rank_, len(model.edges_)) == (1, 0)
    assert_allclose(abs(model.loadings_.factor_1), 0.5**0.5, atol=0.1)
    assert_allclose(model.get_precision() @ model.covariance_, np.eye(12), atol=1e-8)


def test_groups_with_nothing_shared_are_separate_fits(table):
    groups = np.repeat([7, 3], len(table) // 2)
    joint = covest.JointGraphicalLasso(0.1, share=0.0, standardize=False).fit(table, groups)
    alone = [covest.GraphicalLasso(0.1, tol=1e-8).fit(table[groups == group]) for group in joint.groups_]
    assert_allclose(joint.precision_, [own.precision_ for own in alone], atol=1e-4)
    assert (joint.edges_.group == 3).sum() == len(alone[1].edges_) == joint.to_networkx(3).number_of_edges()
    scores = [own.score(table[groups == group]) for own, group in zip(alone, (7, 3), strict=True)]
    assert_allclose(joint.score(table, groups), np.mean(scores), atol=1e-4)
    assert_allclose(joint.mahalanobis(table)[:, 1], alone[1].mahalanobis(table), rtol=1e-3)
    periods = clone(joint).set_params(window=len(table) // 2).fit(table)
    assert periods.differences_.equals(joint.differences_)


def test_nearest_correlation_takes_its_constraints():
    matrix = np.array([[1, 1, 0], [1, 1, 1], [0, 1, 1]])
    nearest = covest.nearest_correlation(matrix, min_eigenvalue=0.1, weights=np.where(matrix == 0, np.inf, 1))
    assert_allclose([np.linalg.eigvalsh(nearest)[0], nearest[0, 2]], [0.1, 0], atol=1e-5)


@pytest.mark.parametrize(
    "given",
    [
        {"alpha": "x"},
        {"alpha": np.nan},
        {"penalty": "l2"},
        {"weights": [1, 2]},
        {"bootstrap": -1},
        {"n_jobs": 0},
        {"standardize": 1},
    ],
)
def test_a_bad_parameter_is_named(given, wine):
    with pytest.raises(ValueError, match=f"`{next(iter(given))}`"):
        covest.GraphicalLasso(**given).fit(wine)


@pytest.mark.parametrize("name", [name for name in covest.__all__ if name[0].isupper()])
@pytest.mark.filterwarnings("error")
def test_a_notebook_finds_the_parameters_in_the_help(name):
    estimator = getattr(covest, name)()
    assert "text/html" in estimator._repr_mimebundle_()
    assert estimator.__doc__.count("Parameters\n---") == 1
    assert "n_jobs : int" in estimator.__doc__.split("Attributes\n---")[0]
