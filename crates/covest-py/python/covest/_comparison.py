"""Tests of whether, and where, the graphs of some groups differ."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._call import DEFAULTS
from ._groups import Grouped


@dataclass(eq=False, repr=False)
class GraphComparison(Grouped):
    """Whether the graphs of two or more groups differ, and which edges do: what `covest compare` does.

    `fit(X, y)` takes each row's group as `y`. The groups may differ in their sizes, means, spreads and skews.
    Every pair is tested, so `known` must stay None.

    Parameters
    ----------
    fdr : float, default=0.1
        The false discovery rate: the most that the expected share of false differences may be.
    paired : name or position of a column of X, default=None
        It says which rows are of one person, as before and after a treatment, and is no variable.
    permutations : int, default=1000
    seed : int, default=0
        Seeds the permutations.
    correlation : str, default="auto"
        As for `DependencyGraph`, with the same decisions for all groups.
    time_series : bool, default=False
        Whether each group's rows are in time order.

    Attributes
    ----------
    p_value_, strength_p_value_ : float
        Of any difference between the graphs, and of one in their total strength; NaN if stopped early.
    strengths_ : ndarray
        Each group's total strength.
    differences_ : DataFrame, or a dict of arrays without pandas
        The edges that differ, the surest first, each with its `q_value`, its partial correlation in each
        group, and the `difference` with its 95% interval from `lower` to `upper`.
    groups_ : list
        In order of first appearance. The arrays have one more axis, first, in this order; `sparse_precision_`
        is a list; and `edges_` and `nodes_` have a column `group`. All groups are fitted on the same edges.
    """

    _model = "compare"

    fdr: float = DEFAULTS["fdr"]
    _: KW_ONLY
    paired: str | int | None = None
    permutations: int = DEFAULTS["permutations"]
    seed: int = 0
    correlation: str = "auto"
    time_series: bool = False

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> "GraphComparison":
        """Compares the rows of `X` between their groups `y`, and returns the estimator."""
        if y is None:
            raise ValueError("`fit` requires y to be passed, but the target y is None: give the groups")
        call = self._call(X)
        if self.n_features_in_ == 1:
            raise ValueError("X has 1 feature(s), and a graph to compare needs at least 2")
        self._solve_groups(call, y)
        summary = self._summary()
        self.p_value_ = _number(summary["p_value"])
        self.strength_p_value_ = _number(summary["strength_p_value"])
        self.strengths_ = np.array(summary["strengths"])
        return self

    def score(self, X_test: ArrayLike, y: ArrayLike | None = None) -> float:
        """The mean Gaussian log-likelihood of samples, in their groups `y`."""
        if self.time_series or self.paired is not None:
            raise ValueError("a comparison of time series or of paired rows cannot score new rows")
        return self._likelihood_in(X_test, y)


def _number(value: float | None) -> float:
    return np.nan if value is None else value
