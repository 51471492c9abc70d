"""The dependency graph, with a stated share of false edges."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._base import Auto, Single
from ._call import DEFAULTS
from ._labels import Array


@dataclass(eq=False, repr=False)
class DependencyGraph(Single):
    """Which variables depend on each other directly: what `covest graph` does.

    Edges are selected by tests, and the likelihood is then fitted on them with no shrinkage. The rate is
    measured in simulations, not proved. It assumes that the rows are independent and have no common cause,
    but for what `adjust`, `time_series`, `factors` and `counts` allow for, and warns of any other.

    Parameters
    ----------
    fdr : float, default=0.1
        The false discovery rate: the most that the expected share of false edges may be.
    min_strength : float, default=None
        Keeps only the edges whose partial correlation is shown to exceed this in size. With very many rows,
        nearly every pair is an edge without it.
    correlation : str, default="auto"
        "auto" copes with skew, outliers, heavy tails, ordinal answers and floors.
        It is Pearson's on Gaussian samples.
    noise_sd : float, array-like or "auto", default=0.0
        The noise's standard deviation in the data's units. "auto" learns it, as one share of every variance.
    equal_noise : bool, default=False
        Whether learnt noise is one level in the data's units instead.
    time_series : bool, default=False
        Whether the rows are in time order. The graph is then of what is new at each step. With `adjust`, each
        person or session is a series of its own.
    lags : int, default=None
        Also finds directed edges from each variable's last so many values. It implies `time_series`.
    factors : int or "auto", default=None
        Takes out so many hidden factors first. `precision_` is then the sparse part.
    counts : bool, default=False
        Whether `X` holds sequencing counts. The graph is then of the log abundances.

    Attributes
    ----------
    edges_
        With each edge's `standard_error`, its 95% interval from `lower` to `upper`, and its `q_value`.
    lagged_edges_ : DataFrame, or a dict of arrays without pandas
        With `lags`: each directed edge's `lag`, `coefficient`, `q_value` and interval.
    factors_, loadings_
        The number of hidden factors and, with `factors`, the correlation of each variable with each.
    correlation_ : ndarray
        The correlations that were fitted, or None if they are too many to be stored.
    noise_sd_ : ndarray
        One value for each variable. Learnt noise that cannot be told from 0 is 0.
    noise_share_, noise_share_error_ : float
        Learnt noise as a share of the variance, and its standard error; NaN if not learnt or not identified.
    """

    _model = "graph"

    fdr: float = DEFAULTS["fdr"]
    _: KW_ONLY
    min_strength: float | None = None
    correlation: str = "auto"
    noise_sd: float | ArrayLike | Auto = 0.0
    equal_noise: bool = False
    time_series: bool = False
    lags: int | None = None
    factors: int | Auto | None = None
    counts: bool = False

    def _needs_rows(self) -> bool:
        return super()._needs_rows() or bool(self.time_series or self.lags or self.counts)

    def _keep(self) -> None:
        self.correlation_, self.noise_sd_ = self._outcome.correlation(), np.array(self._estimates[0].noise_sd)
        self.factors_: int = self._estimates[0].rank
        noise = self._summary()["noise"]
        is_known = noise is not None and noise["standard_error"] is not None
        self.noise_share_: float = noise["share"] if is_known else np.nan
        self.noise_share_error_: float = noise["standard_error"] if is_known else np.nan

    @cached_property
    def lagged_edges_(self) -> Any:
        return self._frame(self._columns("lagged_edges"))

    @cached_property
    def loadings_(self) -> Any:
        return self._frame(self._columns("loadings"))

    def get_precision(self) -> Array:
        """The inverse of `covariance_`, which under hidden factors is not `precision_`."""
        has_factors = self._estimates[0].rank > 0
        return self.precision_ - self._matrix("low_rank_part") if has_factors else self.precision_

    def score(self, X_test: ArrayLike, y: object = None) -> float:
        """The mean Gaussian log-likelihood of samples, with their noise."""
        if self.time_series or self.lags or self.counts:
            raise ValueError("a fit of innovations or of log abundances cannot score new rows")
        return self._likelihood(X_test)
