"""Dependency graphs and sparse covariance matrices from noisy data, with a certificate of optimality."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import _threads  # noqa: F401 (it registers with threadpoolctl)
from ._native import __version__

if TYPE_CHECKING:
    from ._comparison import GraphComparison
    from ._drop_in import GraphicalLasso, GraphicalLassoCV, graphical_lasso
    from ._graph import DependencyGraph
    from ._joint import JointGraphicalLasso
    from ._models import (
        GraphicalLassoEBIC,
        LatentGraphicalLasso,
        NoisyGraphicalLasso,
        SparseLowRankCovariance,
    )
    from ._nearest import nearest_correlation

__all__ = [
    "DependencyGraph",
    "GraphComparison",
    "GraphicalLasso",
    "GraphicalLassoCV",
    "GraphicalLassoEBIC",
    "JointGraphicalLasso",
    "LatentGraphicalLasso",
    "NoisyGraphicalLasso",
    "SparseLowRankCovariance",
    "__version__",
    "graphical_lasso",
    "nearest_correlation",
]


def __getattr__(name: str) -> Any:
    # The estimators are imported on first use, so that the command does not wait for scikit-learn.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    for module in ("_comparison", "_drop_in", "_graph", "_joint", "_models", "_nearest"):
        found = vars(import_module(f".{module}", __name__))
        globals().update({public: found[public] for public in __all__ if public in found})
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
