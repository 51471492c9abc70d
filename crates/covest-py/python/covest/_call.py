"""From parameters to a call of the library."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

import joblib
import numpy as np
from sklearn.exceptions import ConvergenceWarning

from . import _native
from ._blocks import Blocks
from ._covariates import Covariate
from ._labels import Labelled, labelled
from ._threads import threads
from ._warn import warn

# The library's defaults, so that a signature can show them without repeating them.
DEFAULTS: Mapping[str, Any] = json.loads(_native.defaults())
# The library's name for a parameter, where it is another.
RENAMED = {"alpha": "l1", "n_samples": "samples"}
# What else its messages may name.
PHRASES = {
    "data": "X",
    "by": "y",
    "adjust": "adjust",
    "categorical": "categorical",
    "graph": "DependencyGraph",
    "graph_factors": 'DependencyGraph(factors="auto")',
    "precision_by_cv": "GraphicalLassoCV",
    "compare": "GraphComparison",
    "joint": "JointGraphicalLasso",
    "nearest": "nearest_correlation",
    "stream always": "dask.array.from_array(X)",
    "input covariance": 'covariance="precomputed"',
}


@dataclass(frozen=True)
class Call:
    """`settings` have the library's names, and `spelling` gives ours for them."""

    settings: dict[str, object]
    spelling: dict[str, str]
    data: Labelled
    n_jobs: object = None
    labels: list[str | None] | None = None
    weights: Labelled | None = None
    known: Labelled | None = None
    noise: Labelled | None = None
    covariates: tuple[Covariate, ...] = ()
    persons: Covariate | None = None
    # With either of these, `data` and `covariates` have no rows.
    blocks: Blocks | None = None
    moments: _native.Moments | None = None
    # A fit that stops at this optimality has converged, though `settings` ask for more.
    enough: float | None = None

    @property
    def json(self) -> str:
        return json.dumps(self.settings)

    @property
    def threads(self) -> int:
        return threads(self.n_jobs)

    def changed(self, **settings: object) -> "Call":
        return replace(self, settings={**self.settings, **settings})

    def fit(self) -> _native.Outcome:
        return self.warned(_native.fit(self, self.threads, self._drawn_elsewhere()))

    def warned(self, outcome: _native.Outcome) -> _native.Outcome:
        """Passes on the library's warnings."""
        is_enough = self.enough is not None and outcome.estimates()[0].optimality <= self.enough
        for message, stopped_early in outcome.warnings:
            if not (stopped_early and is_enough):
                warn(message, ConvergenceWarning if stopped_early else UserWarning)
        return outcome

    def _drawn_elsewhere(self) -> list[str]:
        """The parts of the bootstrap, if joblib has been given a back end other than threads."""
        draws = self.settings.get("bootstrap")
        backend, workers = joblib.parallel.get_active_backend(prefer="threads")
        if not isinstance(draws, int) or draws < 1 or getattr(backend, "uses_threads", False):
            return []
        workers = next((wanted for wanted in (self.n_jobs, workers) if wanted not in (None, 1)), -1)
        parts = min(draws, 4 * joblib.effective_n_jobs(workers))
        return list(joblib.Parallel(workers)(joblib.delayed(_draw)(self, at, parts) for at in range(parts)))


def _draw(call: Call, part: int, parts: int) -> str:
    return _native.draw(call, threads(), part, parts)


def call(model: str, data: Labelled, parameters: dict[str, Any], unset: Mapping[str, object]) -> Call:
    """The library checks the values, and decides on any `None`, or "auto" for `alpha` and `share`.

    A parameter that has its value in `unset` is left to the library too.
    """
    spelling = {**PHRASES, **{RENAMED.get(name, name): name for name in parameters}}
    given = {name: value for name, value in parameters.items() if value is not None}
    n_jobs, pairs = given.pop("n_jobs", None), {name: given.pop(name, None) for name in ("weights", "known")}
    noise = given.pop("noise_sd") if np.size(given.get("noise_sd", 0.0)) != 1 else None
    settings: dict[str, object] = {"model": model, "source": "X"}
    if (covariance := given.pop("covariance", None)) is not None:
        if not (isinstance(covariance, str) and covariance == "precomputed"):
            raise ValueError(f"`covariance` must be 'precomputed' or None, but is {covariance!r}")
        settings["input"] = "covariance"
    for name, value in given.items():
        value = _plain(np.ravel(value)[0] if name == "noise_sd" else value)
        if value != unset.get(name) and not (value == "auto" and name in ("alpha", "share")):
            settings[RENAMED.get(name, name)] = value
    weights, known = (
        None if value is None else labelled(name, value, data.titles) for name, value in pairs.items()
    )
    noise = None if noise is None else labelled("noise_sd", noise, data.titles, is_row=True)
    return Call(settings, spelling, data, n_jobs, weights=weights, known=known, noise=noise)


def _plain(value: object) -> object:
    """As JSON can hold it. What it cannot becomes text, which the library then refuses."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real) and math.isfinite(value):
        return float(value)
    if isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) == 1:
        return [_plain(entry) for entry in value]  # type: ignore[attr-defined]
    return str(value)
