"""scikit-learn's own tests of its graphical lasso, as installed, with ours in its place."""

from importlib import import_module

import pytest

import covest

upstream = import_module("sklearn.covariance.tests.test_graphical_lasso")
globals().update({name: test for name, test in vars(upstream).items() if name.startswith("test_")})

pytestmark = pytest.mark.filterwarnings("ignore:.*copies or combinations")


@pytest.fixture(params=[0, 42])
def global_random_seed(request):
    return request.param


@pytest.fixture(autouse=True)
def ours(monkeypatch, request):
    for name in ("GraphicalLasso", "GraphicalLassoCV", "graphical_lasso"):
        monkeypatch.setattr(upstream, name, getattr(covest, name))
    if "alphas" in request.fixturenames and request.getfixturevalue("alphas") == [0, 0.03]:
        request.applymarker(pytest.mark.xfail(strict=True, reason="0 is no penalty here, as the README says"))
