"""The dependency graph, with a stated share of false edges."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from ._base import Auto, Single
from ._call import DEFAULTS


@dataclass(eq=False, repr=False)
class DependencyGraph(Single):
    """Which variables depend on each other directly: what `covest graph` does.

    Edges are selected by tests, and the likelihood is then fitted on them with no shrinkage. The rate is
    measured in simulations, not proved, and assumes that the rows are independent.

    Parameters
    ----------
    fdr : float, default=0.1
        The false discovery rate: the most that the expected share of false edges may be.
    correlation : str, default="auto"
        "auto" copes with skew, outliers, heavy tails, ordinal answers and floors.
        It is Pearson's on Gaussian samples.
    noise_sd : float, array-like or "auto", default=0.0
        The noise's standard deviation in the data's units. "auto" learns it, as one share of every variance.
    equal_noise : bool, default=False
        Whether learnt noise is one level in the data's units instead.

    Attributes
    ----------
    edges_
        With each edge's `standard_error`, its 95% interval from `lower` to `upper`, and its `q_value`.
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
    correlation: str = "auto"
    noise_sd: float | ArrayLike | Auto = 0.0
    equal_noise: bool = False

    def _keep(self) -> None:
        self.correlation_, self.noise_sd_ = self._outcome.correlation(), np.array(self._estimates[0].noise_sd)
        noise = self._summary()["noise"]
        is_known = noise is not None and noise["standard_error"] is not None
        self.noise_share_: float = noise["share"] if is_known else np.nan
        self.noise_share_error_: float = noise["standard_error"] if is_known else np.nan

    def score(self, X_test: ArrayLike, y: object = None) -> float:
        """The mean Gaussian log-likelihood of samples, with their noise."""
        return self._likelihood(X_test)
