"""Replacements for scikit-learn's graphical lasso: its function and its two estimators."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.model_selection import check_cv
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing

from . import _native
from ._base import Array, Estimator, Settings, count, flag, number

EPSILON = np.finfo(np.float64).eps
GRID_RATIO = 0.01

Splits = list[tuple[list[int], list[int]]]


class _DropIn(Estimator):
    mode: str
    tol: float
    max_iter: int
    assume_centered: bool

    costs_: list[tuple[float, float]]

    def _settings(self, grid: list[float] | None) -> Settings:
        if self.mode not in ("cd", "lars"):
            raise ValueError(f"`mode` must be 'cd' or 'lars', but is {self.mode!r}")
        return Settings(
            "precision",
            grid,
            tol=number("tol", self.tol),
            max_iter=max(count("max_iter", self.max_iter), 1),
            assume_centered=flag("assume_centered", self.assume_centered),
        )


class GraphicalLasso(_DropIn):
    """A sparse precision matrix, with the arguments and conventions of `sklearn.covariance.GraphicalLasso`.

    Parameters
    ----------
    alpha : float, default=0.01
        The penalty on the entries off the diagonal. The data are not standardised.
    covariance : "precomputed" or None, default=None
        With "precomputed", `fit` takes a covariance matrix.
    tol : float, default=1e-4
        The KKT residual at which the fit has converged.
    max_iter : int, default=100
        The most iterations.
    assume_centered : bool, default=False
        Whether the mean is known to be 0.
    mode, enet_tol, eps, verbose
        Accepted, and without effect: the solver chooses its own method and inner tolerances, and is silent.

    Attributes
    ----------
    location_, covariance_, precision_, n_iter_, n_features_in_, feature_names_in_
        As in scikit-learn.
    costs_ : list of (objective, duality gap)
        One pair, for the result.
    partial_correlation_ : ndarray
        The correlation of each pair of variables given all the others.
    objective_, optimality_, converged_
        The certificate.
    """

    def __init__(
        self,
        alpha: float = 0.01,
        *,
        mode: Literal["cd", "lars"] = "cd",
        covariance: Literal["precomputed"] | None = None,
        tol: float = 1e-4,
        enet_tol: float = 1e-4,
        max_iter: int = 100,
        verbose: bool | int = False,
        eps: float = EPSILON,
        assume_centered: bool = False,
    ) -> None:
        self.alpha = alpha
        self.mode = mode
        self.covariance = covariance
        self.tol = tol
        self.enet_tol = enet_tol
        self.max_iter = max_iter
        self.verbose = verbose
        self.eps = eps
        self.assume_centered = assume_centered

    def fit(self, X: ArrayLike, y: object = None) -> "GraphicalLasso":
        """Fits the rows of `X`, and returns the estimator. `y` is ignored."""
        if self.covariance not in (None, "precomputed"):
            raise ValueError(f"`covariance` must be 'precomputed' or None, but is {self.covariance!r}")
        settings = self._settings([number("alpha", self.alpha)])
        settings = replace(settings, precomputed=self.covariance is not None)
        self.costs_ = [self._solve(*self._validated(X, settings, least_features=2))[0].cost()]
        return self


def graphical_lasso(
    emp_cov: ArrayLike,
    alpha: float,
    *,
    mode: Literal["cd", "lars"] = "cd",
    tol: float = 1e-4,
    enet_tol: float = 1e-4,
    max_iter: int = 100,
    verbose: bool | int = False,
    return_costs: bool = False,
    eps: float = EPSILON,
    return_n_iter: bool = False,
) -> tuple[Any, ...]:
    """The graphical lasso of a covariance matrix, as `sklearn.covariance.graphical_lasso`.

    Returns the covariance and the precision matrix, then the costs and the iterations if they are asked for.
    The other arguments are those of `GraphicalLasso`.
    """
    fitted = GraphicalLasso(alpha, mode=mode, covariance="precomputed", tol=tol, max_iter=max_iter).fit(
        emp_cov
    )
    extras = [(return_costs, fitted.costs_), (return_n_iter, fitted.n_iter_)]
    return (fitted.covariance_, fitted.precision_, *(extra for is_wanted, extra in extras if is_wanted))


class GraphicalLassoCV(_DropIn):
    """The graphical lasso with a cross-validated penalty, as `sklearn.covariance.GraphicalLassoCV`.

    Parameters
    ----------
    alphas : int or array-like, default=4
        The number of penalties on each grid, or the penalties themselves.
    n_refinements : int, default=4
        How many grids to try, each around the best so far. Unused if the penalties are given.
    cv : int, splitter or iterable, default=None
        As in scikit-learn; by default, five unshuffled folds.
    tol, max_iter, assume_centered
        As for `GraphicalLasso`.
    mode, enet_tol, eps, verbose, n_jobs
        Accepted, and without effect. The folds always run in parallel; `OMP_NUM_THREADS` limits the threads.

    Attributes
    ----------
    alpha_ : float
        The penalty chosen.
    cv_results_ : dict of ndarray
        `alphas`, `split0_test_score` and so on, `mean_test_score` and `std_test_score`. The last entry is for
        no penalty. A penalty that has no estimate scores minus infinity.

    The other attributes are those of `GraphicalLasso`.
    """

    alpha_: float
    cv_results_: dict[str, Array]

    def __init__(
        self,
        *,
        alphas: int | ArrayLike = 4,
        n_refinements: int = 4,
        cv: Any = None,
        tol: float = 1e-4,
        enet_tol: float = 1e-4,
        max_iter: int = 100,
        mode: Literal["cd", "lars"] = "cd",
        n_jobs: int | None = None,
        verbose: bool | int = False,
        eps: float = EPSILON,
        assume_centered: bool = False,
    ) -> None:
        self.alphas = alphas
        self.n_refinements = n_refinements
        self.cv = cv
        self.tol = tol
        self.enet_tol = enet_tol
        self.max_iter = max_iter
        self.mode = mode
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.eps = eps
        self.assume_centered = assume_centered

    def fit(self, X: ArrayLike, y: Any = None, **params: Any) -> "GraphicalLassoCV":
        """Fits the rows of `X`, and returns the estimator. `y` and routed `params` go to the splitter."""
        if np.ndim(self.alphas) == 0:
            settings = replace(self._settings(None), grid_size=count("alphas", self.alphas, least=1))
        else:
            settings = self._settings([number("alphas", alpha) for alpha in np.ravel(self.alphas)])
        x, settings = self._validated(X, settings, least_features=2)
        refinements = count("n_refinements", self.n_refinements, least=1)
        splits = self._splits(x, y, params)
        if settings.grid is None:
            tried = _refined(x, settings, splits, refinements)
        else:
            tried = _scored(x, settings, splits, sorted(settings.grid, reverse=True))
        tried += _scored(x, settings, splits, [0.0])

        alphas, scores = (np.array(column) for column in zip(*tried, strict=True))
        self.cv_results_ = {"alphas": alphas}
        self.cv_results_.update({f"split{at}_test_score": column for at, column in enumerate(scores.T)})
        with np.errstate(invalid="ignore"):
            self.cv_results_.update(mean_test_score=scores.mean(axis=1), std_test_score=scores.std(axis=1))
        if len(alphas) == 1:
            raise ValueError("`alphas` is empty")
        # On a tie scikit-learn takes the smaller penalty, and it never takes the last entry.
        self.alpha_ = float(alphas[-2::-1][self.cv_results_["mean_test_score"][-2::-1].argmax()])
        self.costs_ = [self._solve(x, replace(settings, grid=[self.alpha_], grid_size=None))[0].cost()]
        return self

    def _splits(self, x: Array, y: Any, params: dict[str, Any]) -> Splits:
        if params and not get_config()["enable_metadata_routing"]:
            raise ValueError(f"passing {sorted(params)} to `fit` needs enable_metadata_routing=True")
        routed = process_routing(self, "fit", **params).splitter.split if params else {}
        rows = np.arange(len(x))
        splits = check_cv(self.cv, y, classifier=False).split(x, y, **routed)
        return [(rows[train].tolist(), rows[test].tolist()) for train, test in splits]

    def get_metadata_routing(self) -> MetadataRouter:
        """Routes metadata, such as `groups`, from `fit` to the splitter."""
        mapping = MethodMapping().add(caller="fit", callee="split")
        return MetadataRouter(owner=type(self).__name__).add(
            splitter=check_cv(self.cv), method_mapping=mapping
        )


def _scored(x: Array, settings: Settings, splits: Splits, alphas: list[float]) -> list[tuple[float, Array]]:
    """Each penalty with its score on each split.

    scikit-learn always centres the rows to fit. With a penalty, it centres the others on their own mean.
    """
    request = replace(settings, grid=alphas, assume_centered=False)
    losses = np.array(_native.held_out_losses(x, request, splits, center_held_out=any(alphas)))
    return list(zip(alphas, -losses.T, strict=True))


def _refined(x: Array, settings: Settings, splits: Splits, rounds: int) -> list[tuple[float, Array]]:
    """The penalties that scikit-learn tries: a coarse grid, then finer ones around the best so far."""
    size, largest = settings.grid_size or 1, max(_native.largest_l1(x, settings), 1e-150)
    alphas = np.geomspace(largest, GRID_RATIO * largest, size)
    tried: list[tuple[float, Array]] = []
    for _ in range(rounds):
        tried = sorted(tried + _scored(x, settings, splits, alphas.tolist()), key=lambda entry: -entry[0])
        best = max(reversed(range(len(tried))), key=lambda at: tried[at][1].sum())
        if best + 1 < len(tried):
            above, below = tried[max(best - 1, 0)][0], tried[best + 1][0]
        else:
            above, below = tried[best][0], GRID_RATIO * tried[best][0]
        alphas = np.geomspace(above, below, size + 2)[1:-1]
    return tried
