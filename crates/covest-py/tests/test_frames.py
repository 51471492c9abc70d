"""Gaps in the rows to score, and parameters whose labels are numbers."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal
from sklearn.model_selection import GridSearchCV

import covest


@pytest.fixture
def gaps(scaled):
    x = scaled[:, :5].copy()
    x[np.random.default_rng(0).random(x.shape) < 0.08] = np.nan
    return x


@pytest.mark.parametrize("missing", ["complete", "pairwise", "em"])
@pytest.mark.parametrize(
    "model",
    [
        covest.GraphicalLasso(0.1),
        covest.NoisyGraphicalLasso(0.1, noise_sd=0.3),
        covest.LatentGraphicalLasso(0.1, low_rank=0.2),
        covest.DependencyGraph(),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_row_with_gaps_scores_its_marginal_density(gaps, model, missing):
    model.set_params(missing=missing).fit(gaps)
    covariance = model.covariance_ + np.diag(getattr(model, "noise_sd_", np.zeros(5)) ** 2)
    densities = []
    for row, known in zip(gaps, ~np.isnan(gaps), strict=True):
        law = multivariate_normal(model.location_[known], covariance[np.ix_(known, known)])
        densities.append(law.logpdf(row[known]))
    assert_allclose(model.score(gaps), np.mean(densities), rtol=1e-9)


@pytest.mark.parametrize("name", ["GraphicalLasso", "SparseLowRankCovariance", "JointGraphicalLasso"])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_grid_search_takes_gaps(gaps, name):
    x = np.random.default_rng(1).permutation(gaps)
    search = GridSearchCV(
        getattr(covest, name)(missing="pairwise"), {"alpha": [5, 0.05]}, error_score="raise"
    )
    assert search.fit(x, np.arange(len(x)) % 2).best_params_ == {"alpha": 0.05}


def test_the_refusal_of_gaps_names_the_remedy(gaps):
    for method in (covest.DependencyGraph().fit, covest.GraphicalLasso().partial_fit):
        with pytest.raises(ValueError, match="NaN.*`missing="):
            method(gaps)


@pytest.mark.parametrize("labels", [[101, 102, 103, 104], [2, 0, 3, 1], [0.5, 1.5, 2.5, 3.5]])
@pytest.mark.filterwarnings("error")
def test_parameters_are_matched_by_labels_that_are_numbers(scaled, labels):
    x = pd.DataFrame(scaled[:, :4], columns=labels)
    weights = pd.DataFrame(1.0 + np.add.outer(range(4), range(4)), index=labels, columns=labels)
    known = weights.where(weights == 4) * 0
    noise = pd.Series([0.1, 0.2, 0.3, 0.4], index=labels)

    def fit(weights, known, noise):
        return (
            covest.NoisyGraphicalLasso(0.01, weights=weights, known=known, noise_sd=noise).fit(x).precision_
        )

    order = sorted(labels, key=lambda label: labels.index(label) * 3 % 4)
    shuffled = fit(weights.loc[order, order], known.loc[order[::-1], order], noise[order])
    assert_allclose(shuffled, fit(weights.to_numpy(), known.to_numpy(), noise.to_numpy()))
    assert shuffled[0, 3] == 0


def test_foreign_labels_get_a_warning_and_the_default_ones_do_not(scaled, recwarn):
    x = pd.DataFrame(scaled[:, :3], columns=[1, 2, 3])
    covest.GraphicalLasso(0.1, weights=pd.DataFrame(np.ones((3, 3)))).fit(x)
    assert not recwarn
    with pytest.warns(UserWarning, match="`weights`.*by position"):
        covest.GraphicalLasso(0.1, weights=pd.DataFrame(np.ones((3, 3)), columns=[7, 8, 9])).fit(x)
