"""The parameters that estimators share, and the steps of a fit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, ClassVar, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted, validate_data

from . import _native
from ._blocks import Blocks, Compressed, dense_blocks, is_dask, is_in_blocks, row_count, whole, without_rows
from ._call import DEFAULTS, Call, call
from ._covariates import Columns, split, split_columns
from ._docstrings import merged
from ._labels import Array, Labelled, aligned, titles_of
from ._results import Fitted
from ._threads import threads
from ._warn import warn

Auto = Literal["auto"]
Penalty = Literal["l1", "adaptive", "scad", "mcp"]
Self = TypeVar("Self", bound="Estimator")
Summed = TypeVar("Summed", bound="Single")

# Up to so many variables, the dense matrices are made at once.
FEW = 1_000
# The library adapts these defaults unless they were given: it stops resampled fits sooner.
LIMITS = {name: DEFAULTS[name] for name in ("tol", "max_iter")}
# At these values the model lacks the term, and the report does not mention it.
NO_TERM = {"penalty": "l1", "noise_sd": 0.0, "low_rank": 0.0}
# The parameters that name columns of `X`, and those that a search can choose.
BESIDE = ("adjust", "categorical", "paired")
CHOSEN = ("alpha", "noise_sd", "low_rank", "min_eigenvalue")
PATH_KEYS = {
    "alpha": "l1",
    "low_rank": "low_rank",
    "noise_share": "noise_share",
    "edges": "edges",
    "score": "score",
}


# As dataclasses, the estimators get the `__init__` that scikit-learn reads their parameters from. Each
# default is also an attribute of the class, where a pickle from before that parameter finds it.
@dataclass(eq=False, repr=False, kw_only=True)
class Estimator(Fitted):
    """
    Parameters
    ----------
    known : array-like or DataFrame, default=None
        A square matrix that forces (1), forbids (0) or leaves open (NaN) each edge. One triangle is enough.
        Under a penalty, a forced edge is one that is not penalised. Frames are matched by their labels.
    correlation : "pearson", "spearman", "kendall" or "polychoric"
    missing : "complete", "pairwise", "em" or None, default=None
        What to do about NaN: drop its row, use the rows that have both of a pair, or use the likelihood.
    adjust : list of names or positions of columns of X, default=None
        Covariates, such as age, site or person, whose effects are taken out of every variable. Text, pandas's
        categories and identifiers are categorical, and other numbers have a linear effect. They are no
        variables, so `feature_names_in_` and the matrices are without them.
    categorical : the same, default=None
        Covariates that are categorical, though they hold numbers.
    assume_centered : bool, default=False
    tol, max_iter
        The optimality at which a fit has converged, and the most iterations.
    time_limit, memory_limit : float, default=None
        In seconds, and in GiB (8 unless given).
    n_jobs : int, default=None
        The number of threads; by default, every core.

    Attributes
    ----------
    location_, covariance_, precision_, partial_correlation_ : ndarray
        Above 1,000 variables, each matrix is made when it is first read.
    sparse_precision_ : scipy.sparse.csr_array
    edges_, nodes_ : DataFrame, or a dict of arrays without pandas
        The command's tables: the edges, strongest first, and each variable's centralities and explained
        variance. Variables are given by name if the columns have names, and else by position.
    objective_, optimality_, converged_, n_iter_
        The certificate.
    notes_ : list of str
        What was decided about the data.
    """

    _model: ClassVar[str] = "precision"
    _least_features: ClassVar[int] = 1
    _unset: ClassVar[Mapping[str, object]] = {**LIMITS, **NO_TERM}

    known: ArrayLike | None = None
    correlation: str = "pearson"
    missing: Literal["complete", "pairwise", "em"] | None = None
    adjust: Columns = None
    categorical: Columns = None
    assume_centered: bool = False
    tol: float = DEFAULTS["tol"]
    max_iter: int = DEFAULTS["max_iter"]
    time_limit: float | None = None
    memory_limit: float | None = None
    n_jobs: int | None = None

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if cls.__module__.startswith("covest.") and cls.__module__ != __name__ and cls.__doc__:
            # Its help has the parameters and attributes that it shares, too.
            shared = [base.__doc__ or "" for base in cls.__mro__ if base.__module__ == __name__]
            cls.__doc__ = merged([cls.__doc__, *shared])

    def fit(self: Self, X: ArrayLike, y: Any = None) -> Self:
        """Fits the rows of `X`, and returns the estimator. `y` is ignored.

        A sparse matrix is read in blocks, and so is a Dask array or frame, on the workers.
        """
        if is_in_blocks(X):
            try:
                self._take(self._fit_blocks(X))
                return self
            except _native.NotStreamed as reason:
                X = _in_memory(X, str(reason))
        self._solve(self._call(X))
        return self

    def score(self, X_test: ArrayLike, y: Any = None) -> float:
        """The mean Gaussian log-likelihood of samples. With `missing`, it is that of their known values."""
        if self.missing is not None:
            return self._likelihood(X_test)
        if is_in_blocks(X_test):
            return _mean_over_rows(X_test, self.score)
        return float(super().score(X_test))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.missing is not None
        tags.input_tags.sparse = True
        return tags

    def _parameters(self) -> dict[str, Any]:
        """Those that the library takes. A subclass of the user's may have others, or lack some."""
        return {own.name: getattr(self, own.name) for own in fields(self)}

    def _call(self, X: ArrayLike) -> Call:
        if is_in_blocks(X):
            X = _in_memory(X, f"{type(self).__name__} needs all the rows in memory")
        X, covariates, persons = split(X, *(getattr(self, name, None) for name in BESIDE))
        x = self._validated(X, ensure_min_samples=2, ensure_min_features=self._least_features)
        return replace(self._call_for(x, X), covariates=tuple(covariates), persons=persons)

    def _validated(self, X: Any, **checks: object) -> Array:
        """The numbers of `X`, after scikit-learn's `checks`, whose refusal of NaN would name no remedy."""
        x: Array = validate_data(self, X, dtype=np.float64, ensure_all_finite="allow-nan", **checks)
        if self.missing is None and x.size > 0 and np.isnan(x.min()):
            raise ValueError(
                '`X` contains NaN; say what to do about that with `missing="complete"`, "pairwise" or "em"'
            )
        return x

    def _call_for(self, x: Array, X: Any) -> Call:
        """`x` has the variables of `X`, which was last validated."""
        parameters = {name: value for name, value in self._parameters().items() if name not in BESIDE}
        names = getattr(self, "feature_names_in_", None)
        data = Labelled(x, None if names is None else list(names), titles=titles_of(X))
        return call(self._model, data, parameters, self._unset)

    def _fit_blocks(self, X: Any) -> _native.Outcome:
        empty, covariates, columns = split_columns(without_rows(X), self.adjust, self.categorical)
        x = self._validated(empty, ensure_min_samples=0, ensure_min_features=self._least_features)
        request = replace(self._call_for(x, empty), covariates=tuple(covariates))
        if not is_dask(X):
            return replace(request, blocks=Blocks(columns, row_count(X), Compressed.of(X))).fit()
        from . import _cluster

        return _cluster.fit(replace(request, blocks=Blocks(columns, row_count(X))), X)

    def _solve(self, request: Call) -> None:
        self._take(request.fit())

    def _take(self, outcome: _native.Outcome) -> None:
        # What was derived from an earlier fit goes.
        for name in list(vars(self)):
            if name in ("_estimate", "_moments", "n_samples_seen_") or isinstance(
                getattr(type(self), name, None), cached_property
            ):
                delattr(self, name)
        self._outcome, self.notes_, estimates = outcome, outcome.notes, outcome.estimates()
        self.location_ = self._gathered([np.array(own.mean) for own in estimates])
        # scikit-learn's conventions count an answer that needed no iteration as one.
        self.n_iter_ = max(estimates[0].iterations, 1)
        self.objective_, self.optimality_ = estimates[0].objective, estimates[0].optimality
        self.converged_ = estimates[0].converged
        if self.n_features_in_ <= FEW:
            for name in ("covariance_", "precision_", "partial_correlation_"):
                getattr(self, name, None)
        self._keep()

    def _keep(self) -> None:
        """Sets the attributes of the subclass."""

    def _keep_choice(self, **more_keys: str) -> None:
        path, self.alpha_ = self._columns("path"), self._estimates[0].l1
        self.path_ = {key: path[title] for key, title in (PATH_KEYS | more_keys).items()}

    def _held_out(self, X: ArrayLike) -> Array:
        check_is_fitted(self)
        if self.adjust is not None or self.categorical is not None:
            raise ValueError("a fit with `adjust` is of residuals, and cannot score new rows")
        return aligned(self._validated(whole(X), reset=False))

    def _likelihood(self, X: ArrayLike) -> float:
        if is_in_blocks(X):
            return _mean_over_rows(X, self._likelihood)
        x = self._held_out(X)
        return self._estimates[0].log_likelihood(x, threads(self.n_jobs))


def _mean_over_rows(X: Any, mean: Callable[[Any], float]) -> float:
    """For a table in blocks, from the `mean` of each dense block."""
    if is_dask(X):
        from . import _cluster

        return _cluster.mean_over_rows(X, mean)
    return float(sum(len(block) * mean(block) for block in dense_blocks(X)) / X.shape[0])


def _in_memory(X: Any, reason: str) -> Any:
    warn(f"`X` is {'collected on the client' if is_dask(X) else 'made dense'}, since {reason}")
    return whole(X)


@dataclass(eq=False, repr=False, kw_only=True)
class Single(Estimator):
    """
    Parameters
    ----------
    covariance : "precomputed" or None, default=None
        With "precomputed", `fit` takes a covariance matrix, from `n_samples` samples.
    n_samples : int, default=None
    bootstrap : int, default=None
        Repeats the analysis on so many resamples. That adds to `edges_` and `nodes_`, and `bootstrap_` has
        every pair that was ever an edge. Within `joblib.parallel_config(backend=...)`, joblib runs the draws.
    seed : int, default=0
        Seeds the resamples and the folds.
    """

    covariance: Literal["precomputed"] | None = None
    n_samples: int | None = None
    bootstrap: int | None = None
    seed: int = 0

    def _needs_rows(self) -> bool:
        """Whether the parameters ask for more than one set of sums can give."""
        rows = (self.covariance, self.bootstrap, self.adjust, self.categorical)
        is_pearson = self.correlation in ("pearson", "auto") and self.missing != "em"
        return any(parameter is not None for parameter in rows) or not is_pearson

    @available_if(lambda self: not self._needs_rows())  # type: ignore[untyped-decorator]
    def partial_fit(self: Summed, X: ArrayLike, y: Any = None) -> Summed:
        """Adds the rows of `X` to those of the earlier calls, and fits them all.

        Only their sums are kept, so the correlations are Pearson's, and this method is there only if the
        parameters need no folds, covariates or bootstrap. The rows stay added even if they are too few for a
        fit. `n_samples_seen_` counts them.
        """
        moments: Any = vars(self).get("_moments")
        is_afresh = moments is None and hasattr(self, "location_")
        for block in dense_blocks(X):
            is_first = not hasattr(self, "n_features_in_")
            least = self._least_features if is_first else 1
            x = self._validated(block, reset=is_first, ensure_min_features=least)
            x = x[~np.isnan(x).any(axis=1)] if self.missing == "complete" else x
            moments = (moments or _native.Moments.empty(x.shape[1])).plus(aligned(x), threads(self.n_jobs))
        if is_afresh:
            warn("`partial_fit` starts afresh, since `fit` keeps no sums of its rows")
        try:
            self._solve(replace(self._call_for(x[:0], X), moments=moments))
        finally:
            self._moments, self.n_samples_seen_ = moments, moments.samples
        return self


@dataclass(eq=False, repr=False, kw_only=True)
class Penalised(Estimator):
    """
    Parameters
    ----------
    weights : array-like or DataFrame, default=None
        A symmetric matrix that multiplies the penalty of each entry; infinity forces a zero.
    standardize : bool
        Whether to solve on correlations, so that units never change the graph. Results are in the data's
        units either way.
    penalize_diagonal : bool, default=False
    solver : "auto" or "paper", default="auto"
    """

    weights: ArrayLike | None = None
    standardize: bool = False
    penalize_diagonal: bool = False
    solver: Literal["auto", "paper"] = "auto"


@dataclass(eq=False, repr=False, kw_only=True)
class Searched(Single, Penalised):
    """
    Parameters
    ----------
    select : "ebic", "cv" or "stars"
        How to choose whatever is "auto".
    grid : array-like, default=None
        The penalties to try. Else they are `grid_size`, log-spaced from where the graph is empty down to
        `grid_ratio` times that.
    whole_grid : bool, default=False
        Whether to go on after the score has passed its minimum.
    ebic_gamma : float, default=0.5
        At 0 EBIC is the ordinary BIC, and a larger value gives fewer edges.
    folds : int, default=5

    Attributes
    ----------
    alpha_ : float
        The penalty used.
    path_ : dict of ndarray
        `alpha`, `low_rank`, `noise_share`, `edges` and `score` for each setting tried.
    """

    select: Literal["ebic", "cv", "stars"] = "ebic"
    grid: ArrayLike | None = None
    grid_size: int | None = None
    grid_ratio: float = DEFAULTS["grid_ratio"]
    whole_grid: bool = False
    ebic_gamma: float = DEFAULTS["ebic_gamma"]
    folds: int = DEFAULTS["folds"]

    def _needs_rows(self) -> bool:
        chosen = [getattr(self, name, "auto" if name == "alpha" else None) for name in CHOSEN]
        is_searched = any(isinstance(value, str) for value in chosen)
        return super()._needs_rows() or (is_searched and self.select != "ebic")

    def _keep(self) -> None:
        self._keep_choice()
