"""Tables that are not held as one array: SciPy's sparse matrices, and Dask's arrays and frames."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

# A dense block of a sparse matrix has about so many cells.
BLOCK_CELLS = 2_000_000


@dataclass(frozen=True)
class Compressed:
    """A sparse matrix in compressed rows, as the library reads it."""

    width: int
    starts: NDArray[np.uintp]
    indices: NDArray[np.int32]
    values: NDArray[np.float64]

    @staticmethod
    def of(matrix: Any) -> "Compressed":
        rows = matrix.tocsr()
        lists = zip((rows.indptr, rows.indices, rows.data), (np.uintp, np.int32, np.float64), strict=True)
        return Compressed(rows.shape[1], *(np.require(each, kind, ["C", "A"]) for each, kind in lists))


@dataclass(frozen=True)
class Blocks:
    """`columns` are the positions in the table of the variables, and then of the covariates.

    The library reads a `sparse` matrix itself. Any other table is read by its `tallies`, one for each pass.
    """

    columns: list[int]
    rows: int | None
    sparse: Compressed | None = None
    tallies: tuple[bytes, ...] = ()


def is_dask(X: object) -> bool:
    """Dask is never imported for a table that cannot be its own."""
    kinds = (("dask.array", "Array"), ("dask.dataframe", "DataFrame"))
    return any(isinstance(X, getattr(sys.modules.get(module), name, ())) for module, name in kinds)


def is_in_blocks(X: object) -> bool:
    return sparse.issparse(X) or is_dask(X)


def row_count(X: Any) -> int | None:
    """`None` if only reading the table would tell."""
    return None if hasattr(X, "columns") or np.isnan(X.shape[0]) else int(X.shape[0])


def without_rows(X: Any) -> Any:
    """A frame or an array with the columns of `X`."""
    if hasattr(X, "columns"):
        return X._meta
    if X.ndim != 2 or np.isnan(X.shape[1]):
        raise ValueError(f"`X` must be a table of known width, but has the shape {X.shape}")
    if X.dtype.kind not in "biuf":
        raise ValueError(f"`X` must hold real numbers, but holds {X.dtype}")
    return np.empty((0, X.shape[1]))


def whole(X: Any) -> Any:
    """The table in memory, and dense."""
    X = X.compute() if is_dask(X) else X
    return X.toarray() if sparse.issparse(X) else X


def dense_blocks(X: Any) -> Iterator[Any]:
    """The rows of a sparse matrix in dense blocks, or else any other table whole."""
    if not sparse.issparse(X) or X.ndim != 2:
        yield whole(X)
        return
    rows, length = X.tocsr(), max(BLOCK_CELLS // max(X.shape[1], 1), 1_000)
    for first in range(0, max(X.shape[0], 1), length):
        yield rows[first : first + length].toarray()
