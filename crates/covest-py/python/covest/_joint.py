"""One graph for each group or period."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

from numpy.typing import ArrayLike

from ._base import Auto, Penalised
from ._call import DEFAULTS
from ._groups import Grouped


@dataclass(eq=False, repr=False)
class JointGraphicalLasso(Grouped, Penalised):
    """One graph for each group or period, borrowing strength across them: what `covest joint` does.

    `fit(X, y)` takes each row's group as `y`. By default it standardises, and chooses both penalties by EBIC.
    To test what differs between the groups, use `GraphComparison`.

    Parameters
    ----------
    alpha, share : float or "auto", default="auto"
        The penalty on the edges, and the one that draws the groups together.
    coupling : "group", "fused" or "sequence", default="group"
        Whether the groups tend to have the same edges, equal edges, or each the next one's.
    window : int, default=None
        In place of `y`, cuts consecutive rows into periods of so many.
    sort_groups : bool, default=False
        Whether to put the groups in order of their values, such as doses, and not of their first appearance.
    ebic_gamma : float, default=0.5
    refit : bool, default=True
        Whether, where a penalty is "auto", the result is the maximum-likelihood fit with the zeros and ties
        that the penalties chose, and not the penalised minimiser.
    bootstrap : int, default=None
        Repeats the analysis on so many resamples of each group. That adds to `edges_` and `nodes_`, and
        `bootstrap_` has every pair that was ever an edge.
    seed : int, default=0
        Seeds the resamples.

    Attributes
    ----------
    groups_ : list
        In order of first appearance, or of value. The arrays have one more axis, first, in this order;
        `sparse_precision_` is a list; and `edges_`, `nodes_` and `bootstrap_` have a column `group`.
    differences_ : DataFrame, or a dict of arrays without pandas
        The pairs whose partial correlations differ by more than chance, the widest first. It is no test.
    alpha_, share_, path_
        The penalties used, and those tried.
    is_refit_ : bool
        Whether the result is the fit without shrinkage.
    """

    _model = "joint"

    alpha: float | Auto = "auto"
    _: KW_ONLY
    share: float | Auto = "auto"
    coupling: Literal["group", "fused", "sequence"] = "group"
    window: int | None = None
    ebic_gamma: float = DEFAULTS["ebic_gamma"]
    standardize: bool = True
    sort_groups: bool = False
    refit: bool = True
    bootstrap: int | None = None
    seed: int = 0

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = self.window is None
        return tags

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> "JointGraphicalLasso":
        """Fits the rows of `X`, and returns the estimator. `y` has their groups, unless `window` is set."""
        if y is None and self.window is None:
            raise ValueError(
                "`fit` requires y to be passed, but the target y is None: give the groups, or `window`"
            )
        self._solve_groups(self._call(X), None if self.window is not None else y)
        summary = self._summary()
        self.share_, self.is_refit_ = summary["share"], summary["refit"]
        self._keep_choice(share="share")
        return self

    def score(self, X_test: ArrayLike, y: ArrayLike | None = None) -> float:
        """The mean log-likelihood of samples, in their groups `y` or, with `window`, in the last period."""
        if self.window is not None:
            y = len(self._held_out(X_test)) * [self.groups_[-1]]
        return self._likelihood_in(X_test, y)
