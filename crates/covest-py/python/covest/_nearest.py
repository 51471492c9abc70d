"""Repairing a matrix."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_array

from ._base import Settings, aligned, count, flag, number, solve


def nearest_correlation(
    matrix: ArrayLike, *, standardize: bool = True, tol: float = 1e-6, max_iter: int = 100_000
) -> Any:
    """The nearest positive semidefinite matrix with the same diagonal, in the Frobenius norm.

    Parameters
    ----------
    matrix : array-like or DataFrame
        A symmetric correlation or covariance matrix, which may be indefinite.
    standardize : bool, default=True
        Whether the distance is taken between correlations, or in the matrix's own units.
    tol : float, default=1e-6
        The largest residual of an entry, relative to its two standard deviations, at which to stop.
    max_iter : int, default=100_000

    Returns
    -------
    ndarray, or a DataFrame with the same labels if given one.
    """
    settings = Settings(
        "nearest",
        [0.0],
        tol=number("tol", tol),
        max_iter=count("max_iter", max_iter),
        standardize=flag("standardize", standardize),
        precomputed=True,
        parameters=("standardize", "tol", "max_iter"),
    )
    nearest = solve(aligned(check_array(matrix, dtype=np.float64)), settings)[0].covariance()
    frame: Any = matrix
    return (
        type(frame)(nearest, index=frame.index, columns=frame.columns) if hasattr(frame, "iloc") else nearest
    )
