"""Sparse covariance and precision matrices from noisy data, with a certificate of optimality."""

from ._drop_in import GraphicalLasso, GraphicalLassoCV, graphical_lasso
from ._graph import DependencyGraph
from ._models import GraphicalLassoEBIC, NoisyGraphicalLasso, SparseLowRankCovariance
from ._native import __version__
from ._nearest import nearest_correlation

__all__ = [
    "DependencyGraph",
    "GraphicalLasso",
    "GraphicalLassoCV",
    "GraphicalLassoEBIC",
    "NoisyGraphicalLasso",
    "SparseLowRankCovariance",
    "__version__",
    "graphical_lasso",
    "nearest_correlation",
]
