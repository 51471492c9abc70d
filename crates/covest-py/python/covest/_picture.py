"""The figure of a fit, and what a user may say about it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ._covariates import is_missing


class Picture:
    """A figure that a notebook shows. `str` gives its SVG.

    `nodes` has each variable that is drawn, with its `x` and `y`, and can be given as another `layout`.
    """

    def __init__(self, svg: str, nodes: Any = None) -> None:
        self._svg = svg
        self.nodes = nodes

    def _repr_svg_(self) -> str:
        return self._svg

    __str__ = _repr_svg_


def groups_of(variables: list[Any], groups: Mapping[Any, object] | None) -> list[str | None] | None:
    """Each variable's group, as text."""
    if groups is None:
        return None
    given = {variable: group for variable, group in dict(groups).items() if not is_missing(group)}
    texts = [str(given[variable]) if variable in given else None for variable in variables]
    if not any(texts):
        raise ValueError("`groups` has none of the variables among its keys")
    return texts


def places_of(variables: list[Any], layout: Any) -> tuple[list[float], list[float]] | None:
    """Each variable's `x` and `y`, which are NaN if the layout lacks it."""
    if layout is None:
        return None
    # Without pandas, a table is a dict of columns.
    titles = layout if isinstance(layout, Mapping) else getattr(layout, "columns", ())
    try:
        if {"variable", "x", "y"} <= set(titles):
            names, pairs = list(layout["variable"]), np.column_stack([layout["x"], layout["y"]])
        elif isinstance(layout, Mapping):
            names, pairs = list(layout), np.array(list(layout.values()))
        elif hasattr(layout, "columns") and hasattr(layout, "index"):
            names, pairs = list(layout.index), np.asarray(layout)
        else:
            names, pairs = variables, np.asarray(layout)
        pairs = pairs.astype(float)
        # Labels are matched as text, which is all that a file keeps of them.
        given = {str(name): (x, y) for name, (x, y) in zip(names, pairs.tolist(), strict=True)}
    except (TypeError, ValueError) as error:
        raise ValueError(
            "`layout` must be a table with the columns variable, x and y, a mapping from each variable to "
            "its x and y, or an array with such a row for each"
        ) from error
    places = [given.get(str(variable), (np.nan, np.nan)) for variable in variables]
    return [x for x, _ in places], [y for _, y in places]
