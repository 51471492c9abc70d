"""The dependency graph, with a stated share of false edges."""

from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._base import Array, Estimator, Settings, count, flag, noise_levels, number, warn

Pairs = list[tuple[int, int]]
EDGE_COLUMNS = ("source", "target", "partial_correlation", "standard_error", "lower", "upper", "q_value")


@dataclass(frozen=True)
class Tests:
    """What a search for the graph needs beside the `Settings`."""

    fdr: float
    robust: bool
    equal_noise: bool
    forced: Pairs
    forbidden: Pairs


class DependencyGraph(Estimator):
    """Which variables depend on each other directly: what `covest graph` does.

    Edges are selected by tests, and the likelihood is then fitted on them with no shrinkage. The rate is
    measured in simulations, not proved, and assumes that the rows are independent.

    Parameters
    ----------
    fdr : float, default=0.1
        The false discovery rate: the most that the expected share of false edges may be.
    correlation : "auto", "pearson", "spearman" or "kendall", default="auto"
        "auto" copes with skew, stray values and heavy tails, and is Pearson's on Gaussian samples.
    noise_sd : float, array-like or "auto", default=0.0
        The noise's standard deviation in the data's units. "auto" learns it, as one share of every variance.
    equal_noise : bool, default=False
        Whether learnt noise is one level in the data's units instead.
    known : array-like or DataFrame, default=None
        A square matrix that forces (1), forbids (0) or leaves open (NaN) each edge. One triangle is enough.
    missing : "pairwise" or None, default=None
        With "pairwise", NaN marks a missing value.
    covariance : "precomputed" or None, default=None
        With "precomputed", `fit` takes a covariance matrix, from `n_samples` samples.
    n_samples : int, default=None
    assume_centered : bool, default=False
    tol : float, default=1e-6
        The gradient on the graph at which the fit has converged.
    max_iter : int, default=100_000

    Attributes
    ----------
    edges_ : DataFrame, or a dict of arrays without pandas
        `source`, `target`, `partial_correlation`, `standard_error`, `lower`, `upper` (a 95% interval) and
        `q_value`, strongest first. The ends are names if the columns have them, and else positions.
    covariance_, precision_, partial_correlation_ : ndarray
        Those of the signals, without the noise.
    correlation_ : ndarray
        The correlations that were fitted.
    noise_sd_ : ndarray
        One value for each variable. Learnt noise that cannot be told from 0 is 0.
    noise_share_, noise_share_error_ : float
        Learnt noise as a share of the variance, and its standard error; NaN if not learnt or not identified.
    notes_ : list of str
        What was done to the data.

    The other attributes are those of `GraphicalLasso`, without `costs_`.
    """

    _estimate: _native.Estimate

    edges_: Any
    correlation_: Array
    noise_sd_: Array
    noise_share_: float
    noise_share_error_: float
    notes_: list[str]

    def __init__(
        self,
        fdr: float = 0.1,
        *,
        correlation: Literal["auto", "pearson", "spearman", "kendall"] = "auto",
        noise_sd: float | ArrayLike | Literal["auto"] = 0.0,
        equal_noise: bool = False,
        known: ArrayLike | None = None,
        missing: Literal["pairwise"] | None = None,
        covariance: Literal["precomputed"] | None = None,
        n_samples: int | None = None,
        assume_centered: bool = False,
        tol: float = 1e-6,
        max_iter: int = 100_000,
    ) -> None:
        self.fdr = fdr
        self.correlation = correlation
        self.noise_sd = noise_sd
        self.equal_noise = equal_noise
        self.known = known
        self.missing = missing
        self.covariance = covariance
        self.n_samples = n_samples
        self.assume_centered = assume_centered
        self.tol = tol
        self.max_iter = max_iter

    def fit(self, X: ArrayLike, y: object = None) -> "DependencyGraph":
        """Finds the graph of the rows of `X`, and returns the estimator. `y` is ignored."""
        x, settings = self._validated(X, self._settings())
        forced, forbidden = _marked(self.known, x.shape[1], settings.names)
        robust, equal_noise = self.correlation == "auto", flag("equal_noise", self.equal_noise)
        found = _native.find_graph(
            x, settings, Tests(number("fdr", self.fdr), robust, equal_noise, forced, forbidden)
        )
        self._estimate = found["estimate"]
        self._store(self._estimate)
        self.edges_ = _edge_table(found["edges"], settings.names)
        self.correlation_, self.notes_ = found["correlation"], found["notes"]
        self.noise_sd_ = np.array(self._estimate.noise_sd)
        share, error = found["noise"] or (np.nan, None)
        self.noise_share_, self.noise_share_error_ = (np.nan, np.nan) if error is None else (share, error)
        warn(found["warnings"])
        return self

    def score(self, X_test: ArrayLike, y: object = None) -> float:
        """The mean Gaussian log-likelihood of samples, with their noise."""
        x = self._held_out(X_test)
        return self._estimate.log_likelihood(x)

    def _settings(self) -> Settings:
        choices = {
            "correlation": ("auto", "pearson", "spearman", "kendall"),
            "missing": (None, "pairwise"),
            "covariance": (None, "precomputed"),
        }
        for name, allowed in choices.items():
            if getattr(self, name) not in allowed:
                raise ValueError(f"`{name}` must be one of {allowed}, but is {getattr(self, name)!r}")
        if self.covariance and (self.missing or self.correlation in ("spearman", "kendall")):
            raise ValueError("`missing` and rank correlations need samples, not a precomputed covariance")
        if self.n_samples is not None and not self.covariance:
            raise ValueError("`n_samples` goes with covariance='precomputed'; a table's rows are counted")
        return Settings(
            "precision",
            None,
            tol=number("tol", self.tol),
            max_iter=count("max_iter", self.max_iter),
            noise_sd=noise_levels(self.noise_sd),
            assume_centered=flag("assume_centered", self.assume_centered),
            precomputed=self.covariance is not None,
            samples=None if self.n_samples is None else count("n_samples", self.n_samples),
            correlation=self.correlation,
            pairwise=self.missing is not None,
        )


def _marked(known: Any, size: int, names: list[str] | None) -> tuple[Pairs, Pairs]:
    """The forced pairs and the forbidden ones. A frame that has the data's names is matched by them."""
    if known is None:
        return [], []
    if names and hasattr(known, "loc") and set(names) & set(known.columns):
        if unknown := [name for name in names if name not in known.columns]:
            raise ValueError(f"`known` has no entry for {unknown}")
        known = (known if set(names) <= set(known.index) else known.set_axis(known.columns)).loc[names, names]
    marks = np.array(known, dtype=np.float64)
    if marks.shape != (size, size):
        raise ValueError(f"`known` must have the shape {(size, size)}, but has {marks.shape}")
    np.fill_diagonal(marks, np.nan)
    if not np.isin(marks[~np.isnan(marks)], (0, 1)).all():
        raise ValueError("`known` must hold 1 for an edge, 0 for none, or NaN")
    forced, forbidden = ([(i, j) for i, j in np.argwhere(marks == mark).tolist()] for mark in (1, 0))
    return forced, forbidden


def _edge_table(edges: list[Any], names: list[str] | None) -> Any:
    rows = np.array(sorted(edges, key=lambda edge: -abs(edge[2])), dtype=np.float64).reshape(
        -1, len(EDGE_COLUMNS)
    )
    table: dict[str, Any] = dict(zip(EDGE_COLUMNS, rows.T, strict=True))
    for end in EDGE_COLUMNS[:2]:
        table[end] = (
            table[end].astype(int) if names is None else np.array(names, dtype=object)[table[end].astype(int)]
        )
    if find_spec("pandas") is None:
        return table
    import pandas

    return pandas.DataFrame(table)
