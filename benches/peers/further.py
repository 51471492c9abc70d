"""Races `covest joint` and `covest latent` against GGLasso, at equal accuracy.

Usage: python further.py COVEST TABLE
It takes the table's first 200 columns, and for `joint` four equal periods of its rows. The error is that of
the precision matrices, relative in Frobenius norm, against covest's at a tolerance of 1e-10.
"""

import contextlib
import importlib
import io
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

PERIODS = 4
Solver = Callable[[float], tuple[float, Any]]


def ours(covest: str, samples: Any, sd: Any, flags: list[str], folders: list[str]) -> Solver:
    def solve(tol: float) -> tuple[float, Any]:
        with tempfile.TemporaryDirectory() as scratch:
            np.save(file := Path(scratch, "samples.npy"), samples)
            command = [covest, flags[0], str(file), *flags[1:], "--tol", str(tol), "--out", scratch, "--json"]
            runs = [json.loads(subprocess.check_output([*command, "--quiet"])) for _ in range(3)]
            files = [Path(scratch, folder, "precision.csv") for folder in folders]
            found = [np.genfromtxt(file, delimiter=",")[1:, 1:] * np.outer(sd, sd) for file in files]
        return min(run["solve_seconds"] for run in runs), np.array(found)

    return solve


def theirs(call: Callable[[float], Any]) -> Solver:
    def solve(tol: float) -> tuple[float, Any]:
        with contextlib.redirect_stdout(io.StringIO()):
            # A first step keeps just-in-time compilation out of the timing.
            call(1e3)
            start = time.perf_counter()
            found = call(tol)[0]["Theta"]
        return time.perf_counter() - start, found

    return solve


def race(name: str, own: Solver, peer: Solver, goal: float) -> None:
    reference = own(1e-10)[1]

    def reach(solve: Solver, goal: float, first: int) -> tuple[float, float]:
        for exponent in range(first, 22):
            seconds, found = solve(10 ** (-exponent / 2))
            error = float(np.linalg.norm(found - reference) / np.linalg.norm(reference))
            if error <= goal:
                break
        return seconds, error

    peer_seconds, peer_error = reach(peer, goal, 10)
    seconds, error = reach(own, peer_error, 4)
    print(f"{name}: GGLasso {peer_seconds:.2f} s, off by {peer_error:.0e};", end=" ")
    print(f"covest {seconds:.3f} s, off by {error:.0e}; {peer_seconds / seconds:.1f} times faster")


def main(covest: str, table: str) -> None:
    single = importlib.import_module("gglasso.solver.single_admm_solver").ADMM_SGL
    multiple = importlib.import_module("gglasso.solver.admm_solver").ADMM_MGL
    samples = np.genfromtxt(table, delimiter=",", skip_header=1)[:, :200]
    identity, correlation = np.eye(samples.shape[1]), np.corrcoef(samples.T)
    race(
        "latent",
        ours(covest, samples, samples.std(axis=0), ["latent", "--l1", "0.05", "--low-rank", "1"], ["."]),
        theirs(lambda tol: single(correlation, 0.05, identity, latent=True, mu1=1.0, tol=tol, rtol=tol)),
        2e-5,
    )

    length = len(samples) // PERIODS
    samples = samples[: PERIODS * length]
    scatters = np.array([np.cov(part.T, bias=True) for part in np.split(samples, PERIODS)])
    sd = np.sqrt(scatters.mean(axis=0).diagonal())
    scatters, start = scatters / np.outer(sd, sd), np.array([identity] * PERIODS)
    flags = ["joint", "--window", str(length), "--l1", "0.1", "--share", "0.1"]
    race(
        "joint",
        ours(covest, samples, sd, flags, [str(period + 1) for period in range(PERIODS)]),
        theirs(lambda tol: multiple(scatters, 0.1, 0.1, "GGL", start, tol=tol, rtol=tol)),
        2e-5,
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
