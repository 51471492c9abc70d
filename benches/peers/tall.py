"""Times tall tables: the command against Polars with NumPy, a Dask cluster, and a sparse matrix.

Each table is a chain of Gaussian variables. The first two parts write theirs into a folder.
"""

import argparse
import os
import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

COLUMNS = 40
HELD_ROWS = 3_000_000
PEER = """
import sys, time, numpy, polars
start = time.perf_counter()
table = (polars.read_csv if sys.argv[1].endswith("csv") else polars.read_parquet)(sys.argv[1])
numpy.corrcoef(table.to_numpy(), rowvar=False)
print(time.perf_counter() - start)
"""


def chain(rows: int, seed: int) -> NDArray[np.float64]:
    x = np.random.default_rng(seed).standard_normal((COLUMNS, rows))
    for j in range(1, COLUMNS):
        x[j] = 0.5 * x[j - 1] + 0.866 * x[j]
    return x.T


def write(folder: Path, rows: int) -> None:
    """CSV with five decimals, and Parquet as pandas and, if it is not too long, as Polars write it."""
    import polars as pl
    import pyarrow as pa
    import pyarrow.parquet as pq

    names = [f"v{j}" for j in range(COLUMNS)]
    schema = pa.schema([(name, pa.float64()) for name in names])
    with (
        (folder / "table.csv").open("wb") as text,
        pq.ParquetWriter(folder / "snappy.parquet", schema) as out,
    ):
        for seed, first in enumerate(range(0, rows, HELD_ROWS)):
            part = pl.DataFrame(chain(min(HELD_ROWS, rows - first), seed), schema=names)
            part.write_csv(text, float_precision=5, include_header=first == 0)
            out.write_table(part.to_arrow())
            if rows <= HELD_ROWS:
                part.write_parquet(folder / "zstd.parquet")


def measure(command: list[str | Path]) -> tuple[float, float, str]:
    """The seconds, the peak memory in MiB, and the output."""
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1024, output


def race(covest: str, folder: Path, runs: int) -> None:
    """The median of alternating runs. The peer's time leaves out starting Python and its imports."""
    print("| File | Polars and NumPy | `precision --l1 0.1` | `graph` |\n|---|---|---|---|")
    for table in (folder / name for name in ("table.csv", "snappy.parquet", "zstd.parquet")):
        found = []
        for _ in range(runs):
            _, memory, seconds = measure([sys.executable, "-c", PEER, table])
            ours = [
                measure([covest, *model, table])[:2] for model in (["precision", "--l1", "0.1"], ["graph"])
            ]
            found.append([(float(seconds), memory), *ours])
        cells = [f"{seconds:.1f} s, {memory:,.0f} MiB" for seconds, memory in np.median(found, axis=0)]
        print(f"| {table.name} | {' | '.join(cells)} |", flush=True)


def peak() -> str:
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:,.0f} MiB"


def block(seed: NDArray[np.int64], rows: int, is_skewed: bool) -> NDArray[np.float64]:
    x = chain(rows, int(seed[0, 0]))
    return np.exp(x) if is_skewed else x


def cluster(rows: int) -> None:
    """The workers draw each block anew in each pass, as they would read it anew."""
    import dask.array as da
    from distributed import Client, LocalCluster

    import covest

    each = 250_000
    seeds = da.arange(rows // each, chunks=1).reshape(-1, 1)
    workers = LocalCluster(
        host="127.0.0.1", n_workers=2, threads_per_worker=1, dashboard_address="127.0.0.1:0"
    )
    with workers, Client(workers) as client:
        print(f"the client before any fit: {peak()}")
        for is_skewed in (False, True):
            table = seeds.map_blocks(block, each, is_skewed, chunks=(each, COLUMNS), meta=np.empty((0, 0)))
            start = time.perf_counter()
            edges = len(covest.DependencyGraph().fit(table).edges_)
            seconds = time.perf_counter() - start
            print(f"skewed: {is_skewed}, {seconds:.0f} s, {edges} edges, client {peak()}, workers", end=" ")
            print(*client.run(peak).values())


def sparse_matrix(model: str) -> None:
    """100,000 rows of 2,000 columns, of which 5% are filled. Its dense copy would take 1,526 MiB."""
    from scipy import sparse

    import covest

    def part(seed: int) -> sparse.csr_array:
        x = np.hstack([chain(1_000, 50 * seed + at) for at in range(50)])
        return sparse.csr_array(np.maximum(x - 1.645, 0))

    matrix = sparse.vstack([part(seed) for seed in range(100)], format="csr")
    print(f"{matrix.nnz / np.prod(matrix.shape):.1%} filled; before the fit: {peak()}")
    estimator = (
        covest.DependencyGraph() if model == "graph" else covest.GraphicalLasso(0.05, standardize=True)
    )
    start = time.perf_counter()
    edges = len(estimator.fit(matrix).edges_)
    print(f"{model}: {time.perf_counter() - start:.0f} s, {edges} edges of 1,950 true ones, {peak()}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["write", "race", "cluster", "sparse"])
    parser.add_argument("--folder", type=Path, default=Path("."))
    parser.add_argument("--covest", default="covest")
    parser.add_argument("--rows", type=int, default=3_000_000)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--model", choices=["graph", "precision"], default="graph")
    given = parser.parse_args()
    match given.part:
        case "write":
            write(given.folder, given.rows)
        case "race":
            race(given.covest, given.folder, given.runs)
        case "cluster":
            cluster(given.rows)
        case "sparse":
            sparse_matrix(given.model)


if __name__ == "__main__":
    main()
