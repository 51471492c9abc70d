"""Arrays with the labels of their frames, by which a parameter is matched to the variables."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._warn import warn

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Labelled:
    """As in scikit-learn, labels are names only if all are strings. `titles` are labels of any type."""

    values: Array
    names: list[str] | None = None
    row_names: list[str] | None = None
    titles: list[object] | None = None

    @property
    def aligned(self) -> Array:
        return aligned(self.values)


def aligned(x: ArrayLike) -> Array:
    """Rust cannot follow every view into a record array, or into the bytes that a cluster sent."""
    return np.require(x, np.float64, ["ALIGNED", "ENSUREARRAY"])


def titles_of(table: object, side: str = "columns") -> list[object] | None:
    """The labels on one side of a frame or a series."""
    labels = getattr(table, side, None)
    return None if labels is None or callable(labels) else list(labels)


def names_of(table: object) -> list[str] | None:
    """The names of a frame's columns."""
    return _names(titles_of(table))


def labelled(name: str, table: Any, variables: list[object] | None, *, is_row: bool = False) -> Labelled:
    """A parameter's numbers. The library matches its names to those of the data.

    Labels that are no names, such as numbers, are matched here to those of the `variables`.
    """
    try:
        values = np.asarray(table, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"`{name}` must hold numbers: {error}") from None
    columns, rows = titles_of(table), titles_of(table, "index")
    if is_row:
        labels = rows if values.ndim == 1 else columns
        order = None if _names(labels) else _order(name, labels, variables)
        values = values.reshape(1, -1)
        return Labelled(values if order is None else values[:, order], _names(labels))
    if values.ndim != 2:
        raise ValueError(f"`{name}` must be a square matrix, but has the shape {values.shape}")
    if _names(columns) or _names(rows) or len(values) != values.shape[1]:
        return Labelled(values, _names(columns), _names(rows))
    # Labels on one side serve for both.
    across, down = _order(name, columns, variables), _order(name, rows, variables)
    across, down = across or down, down or across
    return Labelled(values[np.ix_(down, across)] if across and down else values)


def _names(labels: list[object] | None) -> list[str] | None:
    names = [label for label in labels or [] if isinstance(label, str)]
    return names if labels and len(names) == len(labels) else None


def _order(name: str, labels: list[object] | None, variables: list[object] | None) -> list[int] | None:
    """Where each of the `variables` is among a parameter's `labels`, if all are there.

    The variables of an array are known by their positions.
    """
    if labels is None:
        return None
    positions: list[object] = list(range(len(labels)))
    wanted = variables or positions
    # A label may be a number in one table and its text in the other.
    places = {key: at for at, label in enumerate(labels) for key in (label, str(label))}
    found = [places.get(label, places.get(str(label))) for label in wanted]
    order = [at for at in found if at is not None]
    if len(set(order)) == len(wanted):
        return order
    if labels != positions and wanted != list(range(len(wanted))):
        warn(f"the labels of `{name}` are not those of the variables, so it was matched by position")
    return None
