"""Comparisons of groups, and what a joint fit adds."""

import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import covest


@pytest.fixture
def trial():
    """Each of 200 persons at three doses. Only the highest links `a` and `b`."""
    dose = np.tile([10, 0, 5], 200)
    x = pd.DataFrame(np.random.default_rng(0).standard_normal((600, 4)), columns=list("abcd"))
    return x.assign(b=x.b + (dose == 10) * x.a, d=x.c + x.d), dose


def test_a_comparison_finds_the_edge_and_survives_a_pickle(trial, tmp_path):
    x, dose = trial
    fit = covest.GraphComparison(paired="person").fit(x.assign(person=np.arange(600) // 3), dose)
    assert fit.groups_ == [10, 0, 5] and fit.p_value_ < 0.01 and fit.precision_.shape == (3, 4, 4)
    (found,) = fit.differences_.itertuples()
    assert (found.source, found.target) == ("a", "b") and found.lower < 0.5**0.5 < found.upper
    loaded = pickle.loads(pickle.dumps(covest.GraphComparison().fit(x, dose)))
    loaded.report(tmp_path / "report.html")
    assert len(loaded.differences_) == 1 and "What differs" in (tmp_path / "report.html").read_text()


def test_a_comparison_refuses_what_it_would_ignore(trial):
    x, dose = trial
    with pytest.raises(ValueError, match="known edges"):
        covest.GraphComparison(known=np.ones((4, 4))).fit(x, dose)
    with pytest.raises(ValueError, match="`paired`"):
        covest.GraphComparison(paired="person").fit(x, dose)


def test_a_joint_fit_sorts_its_groups_and_resamples_each(trial):
    x, dose = trial
    with pytest.warns(UserWarning, match="sort_groups"):
        covest.JointGraphicalLasso(coupling="sequence").fit(x, dose)
    joint = covest.JointGraphicalLasso(coupling="sequence", sort_groups=True, bootstrap=6)
    here = joint.fit(x, dose).bootstrap_
    assert joint.groups_ == [0, 5, 10] and joint.is_refit_
    assert here.query("group == 10 and source == 'a' and target == 'b'").selected.item() == 1
    with joblib.parallel_config(backend="loky", n_jobs=2):
        assert_frame_equal(joint.fit(x, dose).bootstrap_, here)
