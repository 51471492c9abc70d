"""One graphical lasso by a Python package, for `cargo xtask race`.

Usage: python peer.py PEER CORRELATION OUT L1 TOLERANCE
The matrices are raw little-endian doubles. Prints the least time of a few runs, in seconds.
Exits with 3 if the package is missing.
"""

import contextlib
import importlib
import io
import math
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

MODULES = {"scikit-learn": "sklearn.covariance", "GGLasso": "gglasso.solver.single_admm_solver"}


def solver(peer: str, module: Any, identity: Any, l1: float, tolerance: float) -> Callable[[Any], Any]:
    """The peer's solver, as a function of the correlation matrix."""
    if peer == "scikit-learn":
        return lambda s: module.graphical_lasso(s, l1, tol=tolerance, enet_tol=tolerance, max_iter=1000)[1]
    return lambda s: module.block_SGL(s, l1, identity, tol=tolerance, rtol=tolerance, max_iter=10_000)[
        "Theta"
    ]


def main(peer: str, source: str, out: str, l1: str, tolerance: str) -> None:
    try:
        numpy, module = importlib.import_module("numpy"), importlib.import_module(MODULES[peer])
    except ImportError:
        sys.exit(3)
    values = numpy.fromfile(source, "<f8")
    identity = numpy.eye(math.isqrt(len(values)))
    # Neither peer penalises the diagonal, and adding the penalty to it is the same thing.
    correlation = values.reshape(identity.shape) + float(l1) * identity
    times: list[float] = []
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # A first small problem keeps imports and just-in-time compilation out of the timing.
        solver(peer, module, numpy.eye(2), 0.1, 1e-2)(numpy.eye(2) + 0.5)
        solve = solver(peer, module, identity, float(l1), float(tolerance))
        while len(times) < 20 and sum(times) < 1:
            start = time.perf_counter()
            precision = solve(correlation)
            times.append(time.perf_counter() - start)
    precision.astype("<f8").tofile(out)
    print(min(times))


if __name__ == "__main__":
    main(*sys.argv[1:])
