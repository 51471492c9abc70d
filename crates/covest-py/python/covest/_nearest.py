"""Repairing a matrix."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_array

from ._call import DEFAULTS, call
from ._labels import Labelled, names_of, titles_of


def nearest_correlation(
    matrix: ArrayLike,
    *,
    min_eigenvalue: float = 0.0,
    weights: ArrayLike | None = None,
    standardize: bool = True,
    tol: float = DEFAULTS["tol"],
    max_iter: int = DEFAULTS["max_iter"],
    n_jobs: int | None = None,
) -> Any:
    """The nearest positive semidefinite matrix with the same diagonal, in the Frobenius norm.

    Parameters
    ----------
    matrix : array-like or DataFrame
        A symmetric correlation or covariance matrix, which may be indefinite.
    min_eigenvalue : float, default=0.0
        A floor on the eigenvalues, on the scale as solved, so that the result can be factorised.
    weights : array-like or DataFrame, default=None
        A symmetric matrix that weights each entry's squared distance. Infinity fixes it, and 0 frees it.
    standardize : bool, default=True
        Whether the distance is taken between correlations, or in the matrix's own units.
    tol : float, default=1e-6
        The largest residual of an entry, relative to its two standard deviations, at which to stop.
    max_iter : int, default=100_000
    n_jobs : int, default=None
        The number of threads; by default, every core.

    Returns
    -------
    ndarray, or a DataFrame with the same labels if given one.
    """
    values = check_array(matrix, dtype=np.float64)
    data = Labelled(values, names_of(matrix), titles=titles_of(matrix))
    constraints = {"min_eigenvalue": min_eigenvalue, "weights": weights, "standardize": standardize}
    request = call(
        "nearest", data, {**constraints, "tol": tol, "max_iter": max_iter, "n_jobs": n_jobs}, unset={}
    )
    request.spelling["data"] = "matrix"
    nearest = request.fit().estimates()[0].covariance(request.threads)
    frame: Any = matrix
    if hasattr(frame, "iloc"):
        return type(frame)(nearest, index=frame.index, columns=frame.columns)
    return (
        type(frame)(nearest, schema=frame.columns, orient="row")
        if hasattr(frame, "with_columns")
        else nearest
    )
