"""One graph for each group or period."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted, column_or_1d

from ._base import Auto, Penalised
from ._call import DEFAULTS
from ._covariates import is_missing
from ._threads import threads


@dataclass(eq=False, repr=False)
class JointGraphicalLasso(Penalised):
    """One graph for each group or period, borrowing strength across them: what `covest joint` does.

    `fit(X, y)` takes each row's group as `y`. By default it standardises, and chooses both penalties by EBIC.

    Parameters
    ----------
    alpha, share : float or "auto", default="auto"
        The penalty on the edges, and the one that draws the groups together.
    coupling : "group", "fused" or "sequence", default="group"
        Whether the groups tend to have the same edges, equal edges, or each the next one's.
    window : int, default=None
        In place of `y`, cuts consecutive rows into periods of so many.
    ebic_gamma : float, default=0.5

    Attributes
    ----------
    groups_ : list
        In order of first appearance. The arrays have one more axis, first, in this order; `sparse_precision_`
        is a list; and `edges_` and `nodes_` have a column `group`.
    differences_ : DataFrame, or a dict of arrays without pandas
        The pairs whose partial correlations differ, the widest first.
    alpha_, share_, path_
        The penalties used, and those tried.
    """

    _model = "joint"

    alpha: float | Auto = "auto"
    _: KW_ONLY
    share: float | Auto = "auto"
    coupling: Literal["group", "fused", "sequence"] = "group"
    window: int | None = None
    ebic_gamma: float = DEFAULTS["ebic_gamma"]
    standardize: bool = True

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
        labels = [] if self.window is not None else column_or_1d(y).tolist()
        texts = [None if is_missing(label) else str(label) for label in labels]
        self._solve(replace(self._call(X), labels=texts or None))
        given, summary = dict(zip(texts, labels, strict=True)), self._summary()
        self.groups_, self.share_ = [given.get(name, name) for name in summary["groups"]], summary["share"]
        self._keep_choice(share="share")
        return self

    def _gathered(self, each: list[Any]) -> Any:
        return np.stack(each)

    def _table(self, sheet: str) -> dict[str, Any]:
        each = [self._columns(sheet, group) for group in range(len(self.groups_))]
        groups = np.repeat(np.array(self.groups_), [len(next(iter(own.values()))) for own in each])
        return {"group": groups} | {title: np.concatenate([own[title] for own in each]) for title in each[0]}

    @cached_property
    def sparse_precision_(self) -> Any:
        return [self._sparse_precision(group) for group in range(len(self.groups_))]

    @cached_property
    def differences_(self) -> Any:
        return self._frame(self._columns("differences"))

    def to_networkx(self, group: object = None) -> Any:
        """The graph of one of `groups_`. Without one, each edge is as in the group where it is strongest."""
        return self._network(None if group is None else self._place(group))

    def _place(self, group: object) -> int:
        check_is_fitted(self)
        if group not in self.groups_:
            raise ValueError(f"{group!r} is none of the groups {self.groups_}")
        return self.groups_.index(group)

    def score(self, X_test: ArrayLike, y: ArrayLike | None = None) -> float:
        """The mean log-likelihood of samples, in their groups `y` or, with `window`, in the last period."""
        x, estimates = self._held_out(X_test), self._estimates
        groups = [self.groups_[-1]] * len(x) if self.window is not None else column_or_1d(y).tolist()
        places = np.array([self._place(group) for group in groups])
        own = {at: x[places == at] for at in set(places.tolist())}
        return sum(
            len(own[at]) * estimates[at].log_likelihood(own[at], threads(self.n_jobs)) for at in own
        ) / len(x)

    def mahalanobis(self, X: ArrayLike) -> Any:
        """The squared distance of each row from each group, with one column for each."""
        centred = self._held_out(X) - self.location_[:, None]
        return np.einsum("kri,kij,krj->rk", centred, self.precision_, centred, optimize=True)

    def error_norm(self, *args: Any, **kwargs: Any) -> float:
        """There is no single covariance to compare."""
        raise ValueError("a joint fit has one covariance for each group; compare those of `covariance_`")
