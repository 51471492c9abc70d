"""The share of false edges that `covest graph` has on tall tables with a known graph.

Each table is written as Parquet, and is read in blocks and, with --whole, in memory too.
"""

import argparse
import json
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy import signal

Array = NDArray[np.float64]
Pair = tuple[int, int]
Change = Callable[[np.random.Generator, Array], tuple[Array, dict[str, Any]]]


def sparse_precision(rng: np.random.Generator, n: int) -> Array:
    """A random tree, and half as many edges again."""
    weights = np.zeros((n, n))
    for j in [*range(1, n), *rng.integers(2, n, n // 2)]:
        weights[rng.integers(j), j] = rng.choice([-1, 1]) * rng.uniform(0.3, 1)
    weights += weights.T
    return np.asarray(np.eye(n) - 0.85 * weights / np.linalg.eigvalsh(weights)[-1])


def draw(rng: np.random.Generator, precision: Array, rows: int) -> Array:
    covariance = np.linalg.inv(precision)
    root = np.linalg.cholesky(covariance) / np.sqrt(np.diag(covariance))[:, None]
    return np.asarray(rng.standard_normal((rows, len(precision))) @ root.T)


def alone(change: Callable[[np.random.Generator, Array], Array]) -> Change:
    return lambda rng, x: (change(rng, x), {})


def with_wild_cells(rng: np.random.Generator, x: Array, share: float, size: float) -> Array:
    return np.where(rng.random(x.shape) < share, size * rng.standard_normal(x.shape), x)


def heavy(rng: np.random.Generator, x: Array) -> Array:
    """A t law with 5 degrees of freedom."""
    return x / np.sqrt(rng.chisquare(5, (len(x), 1)) / 5)


def at_sites(rng: np.random.Generator, x: Array) -> tuple[Array, dict[str, Any]]:
    site, age = rng.integers(12, size=len(x)), rng.standard_normal(len(x))
    effects = 0.5 * rng.standard_normal((13, x.shape[1]))
    return x + effects[site] + np.outer(age, effects[12]), {
        "site": np.char.add("s", site.astype(str)),
        "age": age,
    }


def autoregressive(x: Array, slope: float) -> Array:
    return np.asarray(signal.lfilter([1], [1, -slope], x, axis=0))


def seasonal(rng: np.random.Generator, x: Array) -> Array:
    times, loadings = np.arange(len(x)), rng.standard_normal((2, x.shape[1]))
    cycle, trend = np.sin(2 * np.pi * times / 24), (3 * times / len(x)) ** 2
    return np.asarray(autoregressive(x, 0.7) + np.outer(cycle, loadings[0]) + np.outer(trend, loadings[1]))


def in_series(length: int) -> Change:
    def change(rng: np.random.Generator, x: Array) -> tuple[Array, dict[str, Any]]:
        device = np.arange(len(x)) // length
        means = rng.standard_normal((device[-1] + 1, 1)) * np.ones(x.shape[1])
        slopes = [rng.uniform(0.3, 0.9) for _ in x.T]
        series = np.column_stack([autoregressive(x[:, j], slope) for j, slope in enumerate(slopes)])
        return series + means[device], {"device": np.char.add("d", device.astype(str))}

    return change


def after(first: Change, then: Callable[[Array], Array]) -> Change:
    def change(rng: np.random.Generator, x: Array) -> tuple[Array, dict[str, Any]]:
        x, beside = first(rng, x)
        return then(x), beside

    return change


def answers(x: Array) -> Array:
    return np.digitize(x, [-0.8, 0.2, 0.9, 1.6]).astype(float)


SITES = ["--adjust", "site,age"]
KINDS: dict[str, tuple[Change, list[str]]] = {
    "Gaussian": (alone(lambda _, x: x), []),
    "log-normal": (alone(lambda _, x: np.exp(x)), []),
    "log-normal, sorted": (alone(lambda _, x: np.exp(x[np.argsort(x[:, 0])])), []),
    "answers": (alone(lambda _, x: answers(x)), []),
    "yes or no": (alone(lambda _, x: (x > 0.8).astype(float)), []),
    "95% zeros": (alone(lambda _, x: np.maximum(x - 1.645, 0)), []),
    "a few wild cells": (alone(lambda rng, x: with_wild_cells(rng, x, 1e-6, 1e4)), []),
    "0.1% wild cells": (alone(lambda rng, x: with_wild_cells(rng, x, 1e-3, 20)), []),
    "heavy tails": (alone(heavy), []),
    "skew and gaps": (alone(lambda rng, x: np.where(rng.random(x.shape) < 0.1, np.nan, np.exp(x))), []),
    "noise": (alone(lambda rng, x: x + 0.4 * rng.standard_normal(x.shape)), ["--noise-sd", "0.4"]),
    "1% wild cells": (alone(lambda rng, x: with_wild_cells(rng, x, 1e-2, 20)), []),
    "heavy tails, answers": (alone(lambda rng, x: answers(heavy(rng, x))), []),
    "sites": (at_sites, SITES),
    "sites, log-normal": (after(at_sites, np.exp), SITES),
    "sites, answers": (after(at_sites, answers), SITES),
    "autoregression": (alone(lambda _, x: autoregressive(x, 0.9)), ["--time-series"]),
    "prices": (alone(lambda _, x: np.exp(1e-3 * x.cumsum(axis=0))), ["--time-series"]),
    "autoregression, heavy tails": (
        alone(lambda rng, x: autoregressive(heavy(rng, x), 0.8)),
        ["--time-series"],
    ),
    "autoregression, unstated noise": (
        alone(lambda rng, x: autoregressive(x, 0.8) + 0.4 * rng.standard_normal(x.shape)),
        ["--time-series"],
    ),
    "a cycle and a trend": (alone(seasonal), ["--time-series"]),
    "series of 100 rows": (in_series(100), ["--time-series", "--adjust", "device"]),
}


def edges(covest: str, table: Path, flags: list[str]) -> tuple[set[Pair], int]:
    """Those that are found, and the number of warnings."""
    out = table.parent / "out"
    done = subprocess.run(
        [covest, "graph", table, *flags, "--json", "--out", out], capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(done.stderr)
    ends = pl.read_csv(out / "edges.csv").select("source", "target").rows()
    return {(int(a[1:]), int(b[1:])) for a, b in ends}, len(json.loads(done.stdout)["warnings"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("covest")
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--columns", type=int, default=20)
    parser.add_argument("--draws", type=int, default=5)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", help="the kinds that have this in their name")
    parser.add_argument("--min-strength", type=float, default=0.0)
    parser.add_argument("--whole", action="store_true")
    given = parser.parse_args()

    print(
        "| Table | Read | False, mean | False, worst | True edges found | Warned |\n|---|---|---|---|---|---|"
    )
    for number, (kind, (change, flags)) in enumerate(KINDS.items()):
        if given.only not in kind:
            continue
        scores: dict[str, list[tuple[float, ...]]] = {
            way: [] for way in ["always", "never"][: 1 + given.whole]
        }
        for index in range(given.draws):
            rng = np.random.default_rng([given.seed, number, index])
            precision = sparse_precision(rng, given.columns)
            x, beside = change(rng, draw(rng, precision, given.rows))
            truth = {(i, j) for i, j in np.argwhere(np.triu(abs(precision), 1) > given.min_strength).tolist()}
            with tempfile.TemporaryDirectory() as folder:
                table = Path(folder) / "table.parquet"
                columns = {f"v{j}": x[:, j] for j in range(given.columns)}
                pl.DataFrame(columns | beside).write_parquet(table, compression="uncompressed")
                for way, own in scores.items():
                    more = ["--stream", way, "--min-strength", str(given.min_strength)]
                    found, warnings = edges(given.covest, table, flags + more)
                    false = len(found - truth) / max(len(found), 1)
                    own.append((false, len(found & truth) / len(truth), float(warnings > 0)))
        for way, own in scores.items():
            false, true, warned = np.array(own).T
            read = "in blocks" if way == "always" else "whole"
            cells = [f"{share:.0%}" for share in (false.mean(), false.max(), true.mean(), warned.mean())]
            print(f"| {kind} | {read} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
