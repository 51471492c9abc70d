"""Takes the covariates out of `X`. The library decides what kind each number is."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.utils import _safe_indexing

Columns = str | int | Iterable[str | int] | None


@dataclass(frozen=True)
class Covariate:
    """It has either `numbers` or `labels`."""

    name: str
    is_categorical: bool
    numbers: list[float] | None = None
    labels: list[str | None] | None = None


def split(
    X: Any, adjust: Columns, categorical: Columns, paired: Columns
) -> tuple[Any, list[Covariate], Covariate | None]:
    """The other columns of `X`, the covariates, and the column of persons."""
    if adjust is None and categorical is None and paired is None:
        return X, [], None
    if not hasattr(X, "columns"):
        X = X if isinstance(X, np.ndarray) else np.asarray(X, dtype=object)
        if X.ndim != 2:
            raise ValueError(f"`X` must be a table, but has the shape {X.shape}")
    titles = list(getattr(X, "columns", range(X.shape[1])))
    declared = _positions("categorical", categorical, titles)
    taken = list(dict.fromkeys(_positions("adjust", adjust, titles) + declared))
    matched = _positions("paired", paired, titles)
    if len(matched) > 1:
        raise ValueError("`paired` takes one column")

    def column(at: int, is_declared: bool) -> Covariate:
        return _covariate(str(titles[at]), _safe_indexing(X, at, axis=1), is_declared)

    covariates = [column(at, at in declared) for at in taken]
    persons = column(matched[0], True) if matched else None
    others = [at for at in range(len(titles)) if at not in taken + matched]
    return _safe_indexing(X, others, axis=1), covariates, persons


def split_columns(
    empty: Any, adjust: Columns, categorical: Columns
) -> tuple[Any, list[Covariate], list[int]]:
    """The same for an `empty` table, which shows only the types. Also gives where all those columns were."""
    titles = list(getattr(empty, "columns", range(empty.shape[1])))
    kinds = [dtype.kind for dtype in empty.dtypes] if hasattr(empty, "columns") else "f" * len(titles)
    declared = _positions("categorical", categorical, titles)
    taken = list(dict.fromkeys(_positions("adjust", adjust, titles) + declared))
    others = [at for at in range(len(titles)) if at not in taken]
    if text := [titles[at] for at in others if kinds[at] not in "biuf"]:
        raise ValueError(f"the columns {text} of `X` do not hold numbers; drop them, or `adjust` for them")
    covariates = [Covariate(str(titles[at]), at in declared or kinds[at] not in "biufmM", []) for at in taken]
    return _safe_indexing(empty, others, axis=1), covariates, others + taken


def _positions(parameter: str, columns: Columns, titles: list[Any]) -> list[int]:
    """A column is known by its title, or else by its position."""
    if columns is None:
        return []
    positions = []
    for column in columns if isinstance(columns, Iterable) and not isinstance(columns, str) else [columns]:
        is_key = isinstance(column, str | Integral) and not isinstance(column, bool)
        if is_key and column in titles:
            positions.append(titles.index(column))
        elif is_key and not isinstance(column, str) and -len(titles) <= column < len(titles):
            positions.append(int(column) % len(titles))
        else:
            raise ValueError(
                f"`{parameter}` takes names or positions of columns of `X`, and {column!r} is none"
            )
    return positions


def _covariate(name: str, column: Any, is_declared: bool) -> Covariate:
    values = np.asarray(column)
    if values.dtype.kind in "mM":
        ticks = np.where(np.isnat(values), np.nan, values.astype(np.int64))
        return Covariate(name, is_declared, numbers=ticks.tolist())
    cells = [None if is_missing(cell) else cell for cell in values.tolist()]
    is_category = str(getattr(column, "dtype", "")).lower().startswith(("categor", "enum"))
    if is_declared or is_category or not all(isinstance(cell, int | float | None) for cell in cells):
        return Covariate(name, True, labels=[None if cell is None else str(cell) for cell in cells])
    return Covariate(name, False, numbers=[np.nan if cell is None else float(cell) for cell in cells])


def is_missing(label: object) -> bool:
    """None, NaN, or pandas's NA, which is neither equal to itself nor unequal."""
    same = label == label
    return label is None or not (isinstance(same, bool | np.bool_) and same)
