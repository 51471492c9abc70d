"""Replacements for scikit-learn's graphical lasso: its function and its two estimators."""

from dataclasses import KW_ONLY, dataclass, replace
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.model_selection import check_cv
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing

from . import _native
from ._base import Auto, Penalised, Penalty, Searched, Single
from ._call import Call
from ._labels import Array

EPSILON = float(np.finfo(np.float64).eps)
GRID_RATIO = 0.01
# A finer tolerance is sought only if it is asked for.
FINEST_TOL = 1e-9

Splits = list[tuple[list[int], list[int]]]


@dataclass(eq=False, repr=False, kw_only=True)
class _DropIn(Single, Penalised):
    _least_features = 2

    penalty: Penalty = "l1"
    tol: float = 1e-4
    max_iter: int = 100
    mode: Literal["cd", "lars"] = "cd"
    enet_tol: float = 1e-4
    verbose: bool | int = False
    eps: float = EPSILON

    def _parameters(self) -> dict[str, Any]:
        if self.mode not in ("cd", "lars"):
            raise ValueError(f"`mode` must be 'cd' or 'lars', but is {self.mode!r}")
        own = ("mode", "enet_tol", "verbose", "eps", "alphas", "n_refinements", "cv")
        parameters = {name: value for name, value in super()._parameters().items() if name not in own}
        return parameters | {"max_iter": max(_count("max_iter", self.max_iter, least=0), 1)}

    def _keep(self) -> None:
        super()._keep()
        self.costs_ = [self._estimates[0].cost()]
        if self._is_one_fit():
            self.converged_ = self.converged_ or self.optimality_ <= self.tol

    def _is_one_fit(self) -> bool:
        """Whether `fit` ends with a single call of the solver, which is all that can stop early."""
        is_plain = self.correlation == "pearson" and self.missing in (None, "complete")
        return is_plain and self.bootstrap is None and not isinstance(getattr(self, "alpha", 0), str)

    def _sharpened(self, request: Call) -> Call:
        """scikit-learn's entries are often far more exact than `tol`, so a hundredth of it is sought."""
        if not (self._is_one_fit() and isinstance(self.tol, Real) and self.tol > FINEST_TOL):
            return request
        return replace(request.changed(tol=max(float(self.tol) / 100, FINEST_TOL)), enough=self.tol)


@dataclass(eq=False, repr=False)
class GraphicalLasso(_DropIn, Searched):
    """A sparse precision matrix, with the arguments and conventions of `sklearn.covariance.GraphicalLasso`.

    Parameters
    ----------
    alpha : float or "auto", default=0.01
        The penalty on the entries off the diagonal. By default the data are not standardised.
    penalty : "l1", "adaptive", "scad" or "mcp", default="l1"
    tol, max_iter : default=1e-4, 100
    mode, enet_tol, eps, verbose
        Accepted, and without effect: the solver chooses its own method and inner tolerances, and is silent.

    Attributes
    ----------
    costs_ : list of (objective, duality gap)
        One pair, for the result.
    """

    alpha: float | Auto = 0.01

    def _call_for(self, x: Array, X: Any) -> Call:
        return self._sharpened(super()._call_for(x, X))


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


@dataclass(eq=False, repr=False)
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
    penalty, tol, max_iter, mode, enet_tol, eps, verbose
        As for `GraphicalLasso`. A bootstrap keeps the penalty that was chosen.

    Attributes
    ----------
    alpha_ : float
        The penalty chosen.
    cv_results_ : dict of ndarray
        `alphas`, `split0_test_score` and so on, `mean_test_score` and `std_test_score`. The last entry is for
        no penalty. A penalty that has no estimate scores minus infinity.
    """

    _: KW_ONLY
    alphas: int | ArrayLike = 4
    n_refinements: int = 4
    cv: Any = None

    def fit(self, X: ArrayLike, y: Any = None, **params: Any) -> "GraphicalLassoCV":
        """Fits the rows of `X`, and returns the estimator. `y` and routed `params` go to the splitter."""
        request, refinements = self._call(X), _count("n_refinements", self.n_refinements)
        request.spelling["l1"] = "alphas"
        splits = self._splits(request.data.values, y, params)
        if np.ndim(self.alphas) == 0:
            tried = _refined(request, splits, _count("alphas", self.alphas), refinements)
        else:
            tried = _scored(request, splits, sorted(_penalties(self.alphas), reverse=True))
        tried += _scored(request, splits, [0.0])

        alphas, scores = (np.array(column) for column in zip(*tried, strict=True))
        self.cv_results_ = {"alphas": alphas}
        self.cv_results_.update({f"split{at}_test_score": column for at, column in enumerate(scores.T)})
        with np.errstate(invalid="ignore"):
            self.cv_results_.update(mean_test_score=scores.mean(axis=1), std_test_score=scores.std(axis=1))
        if len(alphas) == 1:
            raise ValueError("`alphas` is empty")
        # On a tie scikit-learn takes the smaller penalty, and it never takes the last entry.
        self.alpha_ = float(alphas[-2::-1][self.cv_results_["mean_test_score"][-2::-1].argmax()])
        self._solve(self._sharpened(request.changed(l1=self.alpha_)))
        return self

    def _needs_rows(self) -> bool:
        return True

    def _splits(self, x: Array, y: Any, params: dict[str, Any]) -> Splits:
        if params and not get_config()["enable_metadata_routing"]:
            raise ValueError(f"passing {sorted(params)} to `fit` needs enable_metadata_routing=True")
        routed = process_routing(self, "fit", **params).splitter.split if params else {}
        # The library numbers the rows that it keeps.
        is_kept = np.asarray(~np.isnan(x).any(axis=1) | (self.missing != "complete"))
        rows = np.cumsum(is_kept) - 1
        splits = check_cv(self.cv, y, classifier=False).split(x, y, **routed)
        return [
            (rows[fit][is_kept[fit]].tolist(), rows[test][is_kept[test]].tolist()) for fit, test in splits
        ]

    def get_metadata_routing(self) -> MetadataRouter:
        """Routes metadata, such as `groups`, from `fit` to the splitter."""
        mapping = MethodMapping().add(caller="fit", callee="split")
        return MetadataRouter(owner=type(self).__name__).add(
            splitter=check_cv(self.cv), method_mapping=mapping
        )


class _NoNumber(TypeError, ValueError):
    """Code written for scikit-learn catches the first, and code written for covest the second."""


def _penalties(alphas: ArrayLike) -> list[float]:
    given = np.asarray(alphas, dtype=object).ravel().tolist()
    for alpha in given:
        if not isinstance(alpha, Real):
            raise _NoNumber(f"each of `alphas` must be an instance of float, but one is {alpha!r}")
        if not 0 <= float(alpha) < np.inf:
            raise ValueError(
                f"each of `alphas` must be > 0 and finite, or 0 for no penalty, but one is {alpha!r}"
            )
    return [float(alpha) for alpha in given]


def _count(name: str, value: object, least: int = 1) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"`{name}` must be a whole number, at least {least}, but is {value!r}")
    return int(value)


def _scored(request: Call, splits: Splits, alphas: list[float]) -> list[tuple[float, Array]]:
    """Each penalty with its score on each split.

    scikit-learn always centres the rows to fit. With a penalty, it centres the others on their own mean.
    """
    request = request.changed(assume_centered=False)
    losses = np.array(
        _native.held_out_losses(request, request.threads, alphas, splits, center_held_out=any(alphas))
    )
    return list(zip(alphas, -losses.T, strict=True))


def _refined(request: Call, splits: Splits, size: int, rounds: int) -> list[tuple[float, Array]]:
    """The penalties that scikit-learn tries: a coarse grid, then finer ones around the best so far."""
    largest = max(_native.largest_l1(request, request.threads), 1e-150)
    alphas = np.geomspace(largest, GRID_RATIO * largest, size)
    tried: list[tuple[float, Array]] = []
    for _ in range(rounds):
        tried = sorted(tried + _scored(request, splits, alphas.tolist()), key=lambda entry: -entry[0])
        best = max(reversed(range(len(tried))), key=lambda at: tried[at][1].sum())
        if best + 1 < len(tried):
            above, below = tried[max(best - 1, 0)][0], tried[best + 1][0]
        else:
            above, below = tried[best][0], GRID_RATIO * tried[best][0]
        alphas = np.geomspace(above, below, size + 2)[1:-1]
    return tried
