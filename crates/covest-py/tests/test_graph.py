"""`DependencyGraph` translates every setting, and reports what the library found."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

from covest import DependencyGraph

NAMES = list("abcdefgh")
CHAIN = set(zip(NAMES, NAMES[1:], strict=False))


def chain(rows=2000, noise=0.0):
    rng = np.random.default_rng(0)
    x = rng.multivariate_normal(np.zeros(8), 0.7 ** abs(np.subtract.outer(range(8), range(8))), rows)
    return pd.DataFrame(x + noise * rng.standard_normal(x.shape), columns=NAMES)


def edges(fitted):
    return set(zip(fitted.edges_["source"], fitted.edges_["target"], strict=True))


@pytest.mark.filterwarnings("error")
def test_a_chain_is_found_from_samples_ranks_gaps_or_a_matrix():
    x = chain()
    gaps = x.mask(np.random.default_rng(1).random(x.shape) < 0.1)
    for parameters, table in [
        ({}, x),
        ({}, np.exp(x)),
        ({"correlation": "kendall"}, x),
        ({"missing": "pairwise"}, gaps),
        ({"covariance": "precomputed", "n_samples": 2000}, x.cov()),
    ]:
        assert edges(DependencyGraph(0.01, **parameters).fit(table)) == CHAIN
    fitted = DependencyGraph().fit(x)
    # The maximum of the likelihood keeps the covariances on its graph.
    assert_allclose(np.diag(fitted.covariance_, 1), np.diag(x.cov(ddof=0), 1), atol=1e-6)
    assert (fitted.edges_.lower < fitted.edges_.partial_correlation).all() and not fitted.notes_
    assert "normal scores" in DependencyGraph().fit(np.exp(x)).notes_[0]


def test_noise_is_learnt_with_its_standard_error():
    fitted = DependencyGraph(0.01, noise_sd="auto").fit(chain(noise=0.5))
    assert edges(fitted) == CHAIN
    assert abs(fitted.noise_share_ - 0.2) < 3 * fitted.noise_share_error_ < 0.1


def test_known_edges_follow_their_names():
    known = pd.DataFrame(np.nan, index=NAMES[::-1], columns=NAMES[::-1])
    known.loc["a", "h"], known.loc["d", "c"] = 1, 0
    found = edges(DependencyGraph(known=known).fit(chain()))
    assert ("a", "h") in found and ("c", "d") not in found


def test_messages_name_its_own_parameters():
    with pytest.raises(ValueError, match="`n_samples`"):
        DependencyGraph(covariance="precomputed").fit(chain().cov())
    with pytest.warns(UserWarning, match='correlation="auto"'):
        DependencyGraph(correlation="pearson").fit(np.exp(chain()))


def test_covariates_come_by_name_or_position_from_any_table():
    x, rng = chain(600), np.random.default_rng(2)
    site, age = rng.integers(4, size=600), rng.uniform(20, 80, 600)
    moved = x + rng.normal(0, 1, (4, 8))[site] + np.outer(age, rng.normal(0, 0.05, 8))
    table = moved.assign(site=np.array(list("wxyz"))[site], age=age)
    fitted = DependencyGraph(0.01, adjust=["site", "age"]).fit(table)
    assert edges(fitted) == CHAIN != edges(DependencyGraph(0.01).fit(moved))
    assert list(fitted.feature_names_in_) == NAMES and "4 levels" in fitted.notes_[0]
    coded = table.assign(site=site)
    for parameters, given in [
        ({"adjust": [8, -1]}, table.to_numpy()),
        ({"adjust": "age", "categorical": ["site"]}, coded),
        ({"adjust": ["site", "age"]}, coded.astype({"site": "category"})),
        ({"adjust": ["site", "age"]}, pl.DataFrame(table.to_dict("list"))),
    ]:
        assert_allclose(
            DependencyGraph(0.01, **parameters).fit(given).precision_, fitted.precision_, atol=1e-6
        )
    with pytest.warns(UserWarning, match="look like codes.*`categorical`"):
        DependencyGraph(adjust=["site", "age"]).fit(coded)
    with pytest.warns(UserWarning, match="left out 1 row"):
        DependencyGraph(adjust=["site", "age"]).fit(table.assign(site=[None, *table["site"][1:]]))
    with pytest.raises(ValueError, match="'ward' is none"):
        DependencyGraph(adjust="ward").fit(table)
    with pytest.raises(ValueError, match="cannot score"):
        fitted.score(moved)


def test_lags_factors_and_counts_survive_a_pickle():
    x = chain(1000).to_numpy(copy=True)
    for step in range(1, len(x)):
        x[step, 5] += 0.5 * x[step - 1, 0]
    lagged = pickle.loads(pickle.dumps(DependencyGraph(0.01, lags=1).fit(pd.DataFrame(x, columns=NAMES))))
    assert edges(lagged) == CHAIN
    assert lagged.lagged_edges_[["source", "target", "lag"]].to_numpy().tolist() == [["a", "f", 1]]

    rng = np.random.default_rng(3)
    wide = rng.standard_normal((400, 60)) + np.outer(rng.standard_normal(400), rng.uniform(0.5, 1, 60))
    with pytest.warns(UserWarning, match='`factors="auto"`'):
        DependencyGraph().fit(wide)
    factored = pickle.loads(pickle.dumps(DependencyGraph(factors="auto").fit(wide)))
    assert factored.factors_ == 1 and factored.loadings_["factor_1"].min() > 0.3
    assert_allclose(factored.get_precision() @ factored.covariance_, np.eye(60), atol=1e-8)

    assert len(DependencyGraph(0.01, counts=True).fit(rng.poisson(50 * np.exp(wide))).edges_) == 0
    with pytest.raises(ValueError, match="whole numbers"):
        DependencyGraph(counts=True).fit(wide)
