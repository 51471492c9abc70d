"""Fits a Dask array or frame where its blocks are.

The library asks for passes over the table. In each, the workers tally their own blocks and merge the tallies.
The library's own steps are tasks too, so only the result comes back. Every task is a pure function, and so
Dask can repeat it if a worker is lost.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import accumulate
from typing import Any

import dask
import numpy as np
from dask.delayed import Delayed, delayed
from scipy import sparse

from . import _native
from ._call import Call
from ._labels import Array

# So many tallies are merged by one task.
FAN_IN = 8


def fit(call: Call, table: Any) -> _native.Outcome:
    blocks = _blocks(table)
    is_label = [False] * call.data.values.shape[1] + [own.is_categorical for own in call.covariates]
    columns = list(zip(call.blocks.columns if call.blocks else [], is_label, strict=True))
    # The first pass needs no positions, and counts the rows for the others.
    starts = [0] * len(blocks)
    tallies: list[Delayed] = []
    while True:
        step = delayed(_advance)(_Opaque(call), tallies).persist()
        result = delayed(_result)(step).compute()
        if isinstance(result, _native.NotStreamed):
            raise result
        if result is not None:
            outcome, correlation = result
            return call.warned(outcome if correlation is None else outcome.with_correlation(correlation))

        found = [
            delayed(_tally, nout=2)(step, block, _Opaque(columns), start)
            for block, start in zip(blocks, starts, strict=True)
        ]
        total, lengths = dask.persist(
            _merged(step, [tally for tally, _ in found]), delayed([n for _, n in found])
        )
        starts, tallies = [0, *accumulate(lengths.compute())][:-1], [*tallies, total]


def mean_over_rows(table: Any, mean: Callable[[Any], float]) -> float:
    """The mean over all rows, from the `mean` of each block."""
    found = dask.compute(*(delayed(_weighted)(_Opaque(mean), block) for block in _blocks(table)))
    return float(sum(total for total, _ in found) / sum(count for _, count in found))


class _Opaque:
    """Keeps Dask from looking for tasks in a value, or from taking it apart."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _blocks(table: Any) -> list[Delayed]:
    """Each has all the columns of some consecutive rows."""
    if hasattr(table, "columns"):
        return list(table.to_delayed())
    return list(table.rechunk({1: -1}).to_delayed().ravel())


def _advance(call: _Opaque, tallies: list[bytes]) -> Any:
    """The next pass that is wanted, or else the result."""
    request = replace(call.value, blocks=replace(call.value.blocks, tallies=tuple(tallies)))
    try:
        found = _native.advance(request, request.threads)
    except _native.NotStreamed as reason:
        return reason
    # An outcome is pickled without its correlations.
    return found if isinstance(found, bytes) else (found, found.correlation())


def _result(step: Any) -> Any:
    return None if isinstance(step, bytes) else step


def _tally(wanted: bytes, block: Any, columns: _Opaque, start: int) -> tuple[bytes, int]:
    try:
        return _native.tally(wanted, _numbers(block, columns.value), start), block.shape[0]
    except ValueError as error:
        raise ValueError(f"in a block of `X`: {error}") from None


def _merged(step: Delayed, tallies: list[Delayed]) -> Delayed:
    while len(tallies) > 1:
        groups = (tallies[first : first + FAN_IN] for first in range(0, len(tallies), FAN_IN))
        tallies = [delayed(_merge)(step, group) for group in groups]
    return tallies[0]


def _merge(wanted: bytes, tallies: list[bytes]) -> bytes:
    return _native.merge(wanted, tallies)


def _weighted(mean: _Opaque, block: Any) -> tuple[float, int]:
    count = block.shape[0]
    return (count * mean.value(block) if count else 0.0), count


def _numbers(block: Any, columns: list[tuple[int, bool]]) -> Array:
    """The block as an array, in which only these `columns` matter. Each says whether it holds labels."""
    if not hasattr(block, "columns"):
        dense = block.toarray() if sparse.issparse(block) else block
        return np.require(np.ma.filled(dense.astype(np.float64, copy=False), np.nan), None, ["A", "E"])
    values = np.zeros(block.shape, order="F")
    for at, is_label in columns:
        values[:, at] = _column(block.iloc[:, at], is_label)
    return values


def _column(column: Any, is_label: bool) -> Any:
    """A label becomes a hash of its text, and a time its seconds."""
    import pandas as pd

    if column.dtype.kind in "mM":
        ticks = column - (pd.Timestamp(0, tz=column.dt.tz) if column.dtype.kind == "M" else pd.Timedelta(0))
        return ticks.dt.total_seconds()
    if is_label and column.dtype.kind != "f":
        # Whole numbers are floats in a block in which they have gaps, and must be the same levels there.
        if column.dtype.kind in "iu" and not (column.abs() > 2**53).any():
            return column.to_numpy(np.float64, na_value=np.nan)
        hashes = pd.util.hash_array(column.astype(str).to_numpy(object)) >> np.uint64(11)
        return np.where(column.isna(), np.nan, hashes)
    return column.to_numpy(np.float64, na_value=np.nan)
