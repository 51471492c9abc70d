"""The estimators that scikit-learn does not have."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from sklearn.covariance import empirical_covariance

from . import _native
from ._base import Array, Estimator, Settings, count, flag, is_auto, noise_levels, number

Auto = Literal["auto"]


class GraphicalLassoEBIC(Estimator):
    """The graphical lasso with its penalty chosen by EBIC: what `covest precision` and qgraph do by default.

    Parameters
    ----------
    ebic_gamma : float, default=0.5
        At 0 the criterion is the ordinary BIC, and a larger value gives fewer edges.
    grid_size : int, default=100
        The number of penalties, log-spaced down from where the graph is empty.
    grid_ratio : float, default=0.01
        The smallest penalty, as a share of the largest.
    standardize : bool, default=True
        Whether to solve on correlations, so that units never change the graph. Results are in the data's
        units either way.
    penalize_diagonal, assume_centered : bool, default=False
    tol : float, default=1e-6
        The KKT residual at which a fit has converged.
    max_iter : int, default=100_000

    Attributes
    ----------
    alpha_ : float
        The penalty chosen.
    path_ : dict of ndarray
        `alpha`, `low_rank`, `noise_share`, `edges` and `score` for each setting tried.

    The other attributes are those of `GraphicalLasso`, without `costs_`.
    """

    alpha_: float
    path_: dict[str, Any]

    def __init__(
        self,
        ebic_gamma: float = 0.5,
        *,
        grid_size: int = 100,
        grid_ratio: float = 0.01,
        standardize: bool = True,
        penalize_diagonal: bool = False,
        assume_centered: bool = False,
        tol: float = 1e-6,
        max_iter: int = 100_000,
    ) -> None:
        self.ebic_gamma = ebic_gamma
        self.grid_size = grid_size
        self.grid_ratio = grid_ratio
        self.standardize = standardize
        self.penalize_diagonal = penalize_diagonal
        self.assume_centered = assume_centered
        self.tol = tol
        self.max_iter = max_iter

    def fit(self, X: ArrayLike, y: object = None) -> "GraphicalLassoEBIC":
        """Fits the rows of `X`, and returns the estimator. `y` is ignored."""
        settings = Settings(
            "precision",
            None,
            ebic_gamma=number("ebic_gamma", self.ebic_gamma),
            grid_size=count("grid_size", self.grid_size),
            grid_ratio=number("grid_ratio", self.grid_ratio),
            **_conventions(self),
        )
        estimate, self.path_ = self._solve(*self._validated(X, settings))
        self.alpha_ = estimate.l1
        return self


def _conventions(estimator: Estimator) -> dict[str, Any]:
    checks = {"standardize": flag, "penalize_diagonal": flag, "assume_centered": flag}
    settings = {name: check(name, getattr(estimator, name)) for name, check in checks.items()}
    tol, max_iter = number("tol", estimator.tol), count("max_iter", estimator.max_iter)
    # At their defaults, the library may stop resampled fits sooner.
    return {
        **settings,
        "tol": None if tol == 1e-6 else tol,
        "max_iter": None if max_iter == 100_000 else max_iter,
    }


class _PaperModel(Estimator):
    """The two models of Benfenati, Chouzenoux and Pesquet take the same parameters."""

    _kind: Literal["precision", "covariance"]
    _estimate: _native.Estimate

    alpha_: float
    low_rank_: float
    noise_sd_: Array
    path_: dict[str, Any]

    def __init__(
        self,
        alpha: float | Auto = 0.01,
        *,
        noise_sd: float | ArrayLike | Auto = 0.0,
        low_rank: float | Auto = 0.0,
        standardize: bool = False,
        penalize_diagonal: bool = False,
        assume_centered: bool = False,
        folds: int = 5,
        seed: int = 0,
        tol: float = 1e-6,
        max_iter: int = 100_000,
    ) -> None:
        self.alpha = alpha
        self.noise_sd = noise_sd
        self.low_rank = low_rank
        self.standardize = standardize
        self.penalize_diagonal = penalize_diagonal
        self.assume_centered = assume_centered
        self.folds = folds
        self.seed = seed
        self.tol = tol
        self.max_iter = max_iter

    def _request(self, X: ArrayLike) -> tuple[Array, Settings]:
        settings = Settings(
            self._kind,
            None if is_auto(self.alpha) else [number("alpha", self.alpha)],
            low_rank=None if is_auto(self.low_rank) else number("low_rank", self.low_rank),
            noise_sd=noise_levels(self.noise_sd),
            folds=count("folds", self.folds),
            seed=count("seed", self.seed),
            **_conventions(self),
        )
        return self._validated(X, settings)

    def _keep(self, estimate: _native.Estimate, path: dict[str, Any]) -> None:
        self._estimate, self.path_ = estimate, path
        self.alpha_, self.low_rank_ = estimate.l1, estimate.low_rank
        self.noise_sd_ = np.array(estimate.noise_sd)


class NoisyGraphicalLasso(_PaperModel):
    """A sparse precision matrix of signals that were measured with independent noise.

    With noise the problem is not convex, and the result is a critical point.

    Parameters
    ----------
    alpha : float or "auto", default=0.01
        The sparsity penalty. Here and below, "auto" chooses by cross-validation.
    noise_sd : float, array-like or "auto", default=0.0
        The noise's standard deviation, in the data's units: one for all variables, or one for each.
    low_rank : float or "auto", default=0.0
        The penalty on the trace of the covariance.
    standardize, penalize_diagonal, assume_centered : bool, default=False
        As for `GraphicalLassoEBIC`.
    folds : int, default=5
    seed : int, default=0
        Seeds the folds.
    tol : float, default=1e-6
        The KKT residual at which a fit has converged.
    max_iter : int, default=100_000

    Attributes
    ----------
    covariance_, precision_, partial_correlation_ : ndarray
        Those of the signals, without the noise.
    alpha_, low_rank_, noise_sd_
        The parameters used; `noise_sd_` has one value for each variable.

    The other attributes are those of `GraphicalLassoEBIC`.
    """

    _kind = "precision"

    def fit(self, X: ArrayLike, y: object = None) -> "NoisyGraphicalLasso":
        """Fits the rows of `X`, and returns the estimator. `y` is ignored."""
        self._keep(*self._solve(*self._request(X)))
        return self

    def score(self, X_test: ArrayLike, y: object = None) -> float:
        """The mean log-likelihood of noisy samples."""
        x = self._held_out(X_test)
        return self._estimate.log_likelihood(x)


class SparseLowRankCovariance(_PaperModel):
    """A covariance matrix that is sparse, positive semidefinite and, with `low_rank`, of low rank.

    The parameters and attributes are those of `NoisyGraphicalLasso`, with three differences. `tol` bounds
    each entry's residual, relative to its two standard deviations. `noise_sd="auto"` takes the noise from the
    median eigenvalue. And as the estimate may be singular, there is no `precision_`: `get_precision()` gives
    the pseudo-inverse.
    """

    _kind = "covariance"
    store_precision = False

    def fit(self, X: ArrayLike, y: object = None) -> "SparseLowRankCovariance":
        """Fits the rows of `X`, and returns the estimator. `y` is ignored."""
        self._keep(*self._solve(*self._request(X)))
        return self

    def score(self, X_test: ArrayLike, y: object = None) -> float:
        """Minus the squared Frobenius error against the covariance of noisy samples, in the data's units.

        A singular estimate has no likelihood.
        """
        observed = empirical_covariance(self._held_out(X_test) - self.location_, assume_centered=True)
        return -float(self.error_norm(observed - np.diag(self.noise_sd_**2), scaling=False))
