"""What the estimators of several groups share."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_array, check_is_fitted, column_or_1d

from ._base import Estimator
from ._call import Call
from ._covariates import is_missing
from ._threads import threads


class Grouped(Estimator):
    groups_: list[Any]

    def _solve_groups(self, request: Call, y: ArrayLike | None) -> None:
        """`y` has each row's group, unless the settings say what the groups are."""
        labels = [] if y is None else column_or_1d(y).tolist()
        texts = [None if is_missing(label) else str(label) for label in labels]
        self._solve(replace(request, labels=texts or None))
        given = dict(zip(texts, labels, strict=True))
        self.groups_ = [given.get(name, name) for name in self._summary()["groups"]]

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

    def _likelihood_in(self, X: ArrayLike, y: ArrayLike | None) -> float:
        """The mean log-likelihood of the rows of `X`, each in its group."""
        x, estimates = self._held_out(X), self._estimates
        places = np.array([self._place(group) for group in column_or_1d(y).tolist()])
        total = 0.0
        for place in set(places.tolist()):
            own = x[places == place]
            total += len(own) * estimates[place].log_likelihood(own, threads(self.n_jobs))
        return total / len(x)

    def mahalanobis(self, X: ArrayLike) -> Any:
        """The squared distance of each row from each group, with one column for each."""
        centred = check_array(self._held_out(X), input_name="X") - self.location_[:, None]
        return np.einsum("kri,kij,krj->rk", centred, self.precision_, centred, optimize=True)

    def error_norm(self, *args: Any, **kwargs: Any) -> float:
        """There is no single covariance to compare."""
        raise ValueError("this fit has one covariance for each group; compare those of `covariance_`")
