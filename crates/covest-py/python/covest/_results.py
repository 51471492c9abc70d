"""What a fitted estimator offers. Whatever is large or costly is made on first use."""

import json
from collections.abc import Mapping
from functools import cached_property
from importlib.util import find_spec
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.covariance import EmpiricalCovariance
from sklearn.exceptions import NotFittedError

from . import _native
from ._labels import Array
from ._picture import Picture, groups_of, places_of
from ._threads import threads


class Fitted(EmpiricalCovariance):
    """scikit-learn's base class supplies `score`, `mahalanobis`, `error_norm` and `get_precision`."""

    store_precision = True
    n_jobs: int | None

    @cached_property
    def _outcome(self) -> _native.Outcome:
        """`fit` puts it in the place of this. A pickle of the first release has only its attributes."""
        raise NotFittedError(f"this {type(self).__name__} has to be fitted first")

    @property
    def _estimates(self) -> list[_native.Estimate]:
        return [vars(self)["_estimate"]] if "_estimate" in vars(self) else self._outcome.estimates()

    def _gathered(self, each: list[Any]) -> Any:
        """From what there is for each group."""
        return each[0]

    def _matrix(self, name: str) -> Array:
        if not self.store_precision and name != "covariance":
            raise AttributeError(f"{type(self).__name__} has no {name}_, as its estimate may be singular")
        matrix: Array = self._gathered([getattr(own, name)(threads(self.n_jobs)) for own in self._estimates])
        return matrix

    @cached_property
    def covariance_(self) -> Array:
        return self._matrix("covariance")

    @cached_property
    def precision_(self) -> Array:
        return self._matrix("precision")

    @cached_property
    def partial_correlation_(self) -> Array:
        return self._matrix("partial_correlation")

    def _sparse_precision(self, group: int | None = None) -> Any:
        edges, diagonal = self._columns("edges", group), self._estimates[group or 0].diagonal()
        if "precision" not in edges:
            raise AttributeError(f"{type(self).__name__} has no sparse_precision_")
        ends, places = (edges["source"], edges["target"]), np.arange(len(diagonal))
        at = (np.concatenate([*ends, places]), np.concatenate([*ends[::-1], places]))
        return sparse.csr_array((np.concatenate([edges["precision"], edges["precision"], diagonal]), at))

    @cached_property
    def sparse_precision_(self) -> Any:
        return self._sparse_precision()

    def _columns(self, sheet: str, group: int | None = None) -> dict[str, Any]:
        columns = self._outcome.columns(sheet, group, threads(self.n_jobs))
        if columns is None:
            raise AttributeError(f"this fit has no {sheet}_")
        return {title: np.asarray(column) for title, column in columns.items()}

    def _table(self, sheet: str) -> dict[str, Any]:
        return self._columns(sheet)

    def _labels(self) -> Any:
        return getattr(self, "feature_names_in_", np.arange(self.n_features_in_))

    def _named(self, columns: dict[str, Any]) -> dict[str, Any]:
        return columns | {
            end: self._labels()[columns[end]] for end in {"source", "target", "variable"} & set(columns)
        }

    def _frame(self, columns: dict[str, Any]) -> Any:
        if find_spec("pandas") is None:
            return self._named(columns)
        import pandas

        return pandas.DataFrame(self._named(columns))

    @cached_property
    def edges_(self) -> Any:
        return self._frame(self._table("edges"))

    @cached_property
    def nodes_(self) -> Any:
        return self._frame(self._table("nodes"))

    @cached_property
    def bootstrap_(self) -> Any:
        return self._frame(self._table("bootstrap"))

    def _summary(self) -> dict[str, Any]:
        return dict(json.loads(self._outcome.summary()))

    def to_networkx(self) -> Any:
        """The graph. Each edge has the columns of `edges_`, and the first number among them as `weight`."""
        return self._network(None)

    def _network(self, group: int | None) -> Any:
        import networkx

        columns = {
            title: column.tolist() for title, column in self._named(self._columns("edges", group)).items()
        }
        sources, targets = columns.pop("source"), columns.pop("target")
        columns["weight"] = next(iter(columns.values()))
        graph = networkx.Graph()
        graph.add_nodes_from(self._labels().tolist())
        attributes = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
        graph.add_edges_from(zip(sources, targets, attributes, strict=True))
        return graph

    def report(
        self, path: str | PathLike[str], *, groups: Mapping[Any, object] | None = None, layout: Any = None
    ) -> None:
        """Writes the command's report, one page of HTML. `groups` and `layout` are as for `plot`."""
        outcome, variables = self._outcome, self._labels().tolist()
        page = outcome.report(groups_of(variables, groups), places_of(variables, layout))
        Path(path).write_text(page, encoding="utf-8")

    def plot(
        self,
        *,
        ax: Any = None,
        groups: Mapping[Any, object] | None = None,
        layout: Any = None,
        group: object = None,
    ) -> Picture:
        """The figure of the network, which a notebook shows.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Draws the figure there too, so that Matplotlib can save it, as a PDF for example.
        groups : mapping, optional
            A label for each variable, by which it is coloured. The result's `nodes` then have their
            `bridge_strength`. By default the colours show communities.
        layout : table, mapping or array, optional
            Where the variables stand: the `nodes` of another figure, the command's `layout.csv`, a
            mapping from each variable to its x and y, or an array with such a row for each.
        group : optional
            For a fit of groups of rows, the one of `groups_` to draw. By default each has a panel.
        """
        outcome, variables = self._outcome, self._labels().tolist()
        place = None if group is None else self._place(group)
        svg, tables = outcome.figure(place, groups_of(variables, groups), places_of(variables, layout))
        if ax is not None:
            from ._matplotlib import paint

            paint(ax, tables)
        return Picture(svg, self._frame(tables["nodes"]))

    def _place(self, group: object) -> int:
        """The position of a group of rows."""
        raise ValueError("this fit has no groups of rows; to colour the variables, give `groups`")

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, str]:
        bundle: dict[str, str] = super()._repr_mimebundle_(**kwargs)
        if "_outcome" in vars(self) and "text/html" in bundle:
            bundle["text/html"] += str(self.plot())
        return bundle
