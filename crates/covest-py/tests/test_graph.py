"""`DependencyGraph` translates every setting, and reports what the library found."""

import numpy as np
import pandas as pd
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
