"""What all the estimators share: checking the input, calling the solver, and keeping its answer."""

import inspect
import warnings
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.covariance import EmpiricalCovariance
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted, validate_data

from . import _native

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Settings:
    """A request to the solver.

    `None` for the grid, the low-rank penalty or the noise means "choose it", and for a limit, the
    library's own.
    """

    kind: Literal["precision", "covariance", "nearest"]
    grid: list[float] | None
    tol: float | None
    max_iter: int | None
    low_rank: float | None = 0.0
    noise_sd: tuple[float, ...] | None = (0.0,)
    standardize: bool = False
    penalize_diagonal: bool = False
    assume_centered: bool = False
    precomputed: bool = False
    samples: int | None = None
    correlation: str = "pearson"
    pairwise: bool = False
    ebic_gamma: float | None = None
    grid_size: int | None = None
    grid_ratio: float = 0.01
    folds: int = 5
    seed: int = 0
    # What messages call the columns, and the parameters that they may advise.
    names: list[str] | None = None
    parameters: tuple[str, ...] = ()


def number(name: str, value: object) -> float:
    """A parameter that must be finite and at least 0."""
    if not isinstance(value, Real) or not 0 <= float(value) < np.inf:
        raise ValueError(f"`{name}` must be a finite number, at least 0, but is {value!r}")
    return float(value)


def count(name: str, value: object, least: int = 0) -> int:
    """A parameter that must be a whole number."""
    if not isinstance(value, Integral) or not least <= int(value) < 2**63:
        raise ValueError(f"`{name}` must be a whole number, at least {least}, but is {value!r}")
    return int(value)


def flag(name: str, value: object) -> bool:
    """A parameter that must be true or false."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"`{name}` must be True or False, but is {value!r}")
    return bool(value)


def noise_levels(value: object) -> tuple[float, ...] | None:
    """One level or several, or `None` for "auto"."""
    return (
        None
        if is_auto(value)
        else tuple(number("noise_sd", sd) for sd in np.ravel(np.asarray(value)).tolist())
    )


def is_auto(value: object) -> bool:
    return isinstance(value, str) and value == "auto"


def warn(said: list[tuple[str, bool]]) -> None:
    """Issues the library's warnings, as from the first caller outside this package."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    for message, stopped_early in said:
        warnings.warn(message, ConvergenceWarning if stopped_early else UserWarning, stacklevel=level)


def solve(x: Array, settings: Settings) -> tuple[_native.Estimate, dict[str, Any]]:
    """The estimate, and the path as columns. Passes on the library's warnings."""
    estimate, path, said = _native.fit(x, settings)
    warn(said)
    keys = ("alpha", "low_rank", "noise_share", "edges", "score")
    columns = {key: [np.nan if row[at] is None else row[at] for row in path] for at, key in enumerate(keys)}
    return estimate, {key: np.array(column) for key, column in columns.items()}


class Estimator(EmpiricalCovariance):
    """scikit-learn's base class supplies `score`, `mahalanobis`, `error_norm` and `get_precision`."""

    store_precision = True

    location_: Array
    covariance_: Array
    precision_: Array
    partial_correlation_: Array
    n_iter_: int
    objective_: float
    optimality_: float
    converged_: bool

    def _validated(self, X: ArrayLike, settings: Settings, least_features: int = 1) -> tuple[Array, Settings]:
        x = validate_data(
            self,
            X,
            dtype=np.float64,
            ensure_min_samples=2,
            ensure_min_features=least_features,
            ensure_all_finite="allow-nan" if settings.pairwise else True,
        )
        names = getattr(self, "feature_names_in_", None)
        settings = replace(settings, parameters=tuple(self.get_params(deep=False)))
        return aligned(x), replace(settings, names=None if names is None else list(names))

    def _solve(self, x: Array, settings: Settings) -> tuple[_native.Estimate, dict[str, Any]]:
        estimate, path = solve(x, settings)
        self._store(estimate)
        return estimate, path

    def _held_out(self, X: ArrayLike) -> Array:
        check_is_fitted(self)
        return aligned(validate_data(self, X, dtype=np.float64, reset=False))

    def _store(self, estimate: _native.Estimate) -> None:
        self.location_ = np.array(estimate.mean)
        self.covariance_ = estimate.covariance()
        if self.store_precision:
            self.precision_ = estimate.precision()
            self.partial_correlation_ = estimate.partial_correlation()
        # scikit-learn's conventions count an answer that needed no iteration as one.
        self.n_iter_ = max(estimate.iterations, 1)
        self.objective_ = estimate.objective
        self.optimality_ = estimate.optimality
        self.converged_ = estimate.converged


def aligned(x: ArrayLike) -> Array:
    """A view into a record array or a byte buffer may have strides that Rust cannot follow."""
    return np.require(x, np.float64, ["ALIGNED", "ENSUREARRAY"])
