"""The penalised estimators that scikit-learn does not have."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ._base import LIMITS, Auto, Penalty, Searched
from ._call import DEFAULTS
from ._labels import Array


@dataclass(eq=False, repr=False)
class GraphicalLassoEBIC(Searched):
    """The graphical lasso with its penalty chosen by EBIC: what `covest precision` and qgraph do by default.

    It standardises by default, and tries 100 penalties.

    Parameters
    ----------
    penalty : "l1", "adaptive", "scad" or "mcp", default="l1"
        The concave ones shrink strong edges less.
    """

    ebic_gamma: float = DEFAULTS["ebic_gamma"]
    _: KW_ONLY
    grid_size: int | None = 100
    standardize: bool = True
    penalty: Penalty = "l1"


@dataclass(eq=False, repr=False)
class _PaperModel(Searched):
    alpha: float | Auto = 0.01
    _: KW_ONLY
    noise_sd: float | ArrayLike | Auto = 0.0
    low_rank: float | Auto = 0.0
    select: Literal["ebic", "cv", "stars"] = "cv"

    def _keep(self) -> None:
        super()._keep()
        estimate = self._estimates[0]
        self.low_rank_, self.noise_sd_ = estimate.low_rank, np.array(estimate.noise_sd)


@dataclass(eq=False, repr=False)
class NoisyGraphicalLasso(_PaperModel):
    """A sparse precision matrix of signals that were measured with independent noise.

    With noise the problem is not convex, and the result is a critical point. By default it does not
    standardise, and chooses what is "auto" by cross-validation.

    Parameters
    ----------
    alpha : float or "auto", default=0.01
        The sparsity penalty.
    noise_sd : float, array-like or "auto", default=0.0
        The noise's standard deviation, in the data's units: one for all variables, or one for each.
    low_rank : float or "auto", default=0.0
        The penalty on the trace of the covariance.
    penalty : "l1", "adaptive", "scad" or "mcp", default="l1"

    Attributes
    ----------
    low_rank_, noise_sd_
        The parameters used; `noise_sd_` has one value for each variable. The matrices are without the noise.
    """

    _: KW_ONLY
    penalty: Penalty = "l1"

    def score(self, X_test: ArrayLike, y: object = None) -> float:
        """The mean log-likelihood of noisy samples."""
        return self._likelihood(X_test)


@dataclass(eq=False, repr=False)
class SparseLowRankCovariance(_PaperModel):
    """A covariance matrix that is sparse, positive semidefinite and, with `low_rank`, of low rank.

    It takes `alpha`, `noise_sd` and `low_rank` as `NoisyGraphicalLasso` does, but `noise_sd="auto"` takes the
    noise from the median eigenvalue. Its edges are plain correlations. As the estimate may be singular, there
    is no `precision_`: `get_precision()` gives the pseudo-inverse.

    Parameters
    ----------
    min_eigenvalue : float or "auto", default=0.0
        A floor on the eigenvalues, on the scale as solved, so that the estimate can be inverted. "auto"
        chooses it by held-out likelihood.

    Attributes
    ----------
    min_eigenvalue_ : float
        The floor used.
    """

    _: KW_ONLY
    min_eigenvalue: float | Auto = 0.0

    _model = "covariance"
    store_precision = False

    def _keep(self) -> None:
        super()._keep()
        self.min_eigenvalue_ = self._estimates[0].min_eigenvalue

    def score(self, X_test: ArrayLike, y: object = None) -> float:
        """Minus the squared Frobenius error against the covariance of noisy samples, in the data's units.

        A singular estimate has no likelihood. With `missing`, each pair has the rows in which both are known.
        """
        deviations = self._held_out(X_test) - self.location_
        is_known = (~np.isnan(deviations)).astype(np.float64)
        deviations = np.nan_to_num(deviations)
        counts = is_known.T @ is_known
        observed = deviations.T @ deviations / np.maximum(counts, 1)
        error = observed - np.diag(self.noise_sd_**2) - self.covariance_
        return -float(np.sum(error[counts > 0] ** 2))


@dataclass(eq=False, repr=False)
class LatentGraphicalLasso(Searched):
    """The sparse graph that is left once a few hidden factors are taken out: what `covest latent` does.

    By default it standardises, and chooses both penalties by EBIC. For edges with a stated share of false
    ones, use `DependencyGraph(factors="auto")`.

    Parameters
    ----------
    alpha, low_rank : float or "auto", default="auto"
        The penalties on the edges, and on the factors.
    refit : bool, default=True
        Whether, where a penalty is "auto", the result is the maximum-likelihood fit on the graph that the
        penalties chose, without the factors that it no longer needs, and not the penalised minimiser.

    Attributes
    ----------
    precision_ : ndarray
        The sparse part, which is the precision matrix given the factors. `get_precision()` gives the whole.
    low_rank_part_ : ndarray
        What the factors take from it.
    loadings_ : DataFrame, or a dict of arrays without pandas
        The correlation of each variable with each factor.
    rank_, low_rank_
        The number of factors, and their penalty.
    is_refit_ : bool
        Whether the result is the fit without shrinkage.
    """

    _model = "latent"
    _unset = LIMITS

    alpha: float | Auto = "auto"
    _: KW_ONLY
    low_rank: float | Auto = "auto"
    standardize: bool = True
    refit: bool = True

    def _keep(self) -> None:
        super()._keep()
        self.is_refit_: bool = self._summary()["refit"]
        estimate = self._estimates[0]
        self.low_rank_, self.rank_ = estimate.low_rank, estimate.rank
        self.low_rank_part_ = self._matrix("low_rank_part")

    @cached_property
    def loadings_(self) -> Any:
        return self._frame(self._columns("loadings"))

    def get_precision(self) -> Array:
        """The inverse of `covariance_`."""
        return self.precision_ - self.low_rank_part_
