"""One table gives the same graph from the command, Rust, Python and R. Both packages must be installed."""

import io
import os
import subprocess
from pathlib import Path

import pandas as pd
from pandas.testing import assert_frame_equal

import covest

ROOT = Path(__file__).parents[2]
WINE = ROOT / "docs" / "wine.csv"
BUILT = Path(os.environ.get("COVEST", ROOT / "target" / "debug" / "covest")).resolve()


def printed(*command):
    done = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120)
    return pd.read_csv(io.StringIO(done.stdout))


def test_all_four_find_the_same_graph(tmp_path):
    line = [BUILT, "graph", WINE, "--adjust", "cultivar", "--out", tmp_path]
    subprocess.run(line, capture_output=True, check=True, timeout=120)
    command = pd.read_csv(tmp_path / "edges.csv")
    script = """x <- read.csv(commandArgs(TRUE), check.names = FALSE);
        write.csv(covest::covest_graph(x, adjust = "cultivar")$edges, row.names = FALSE)"""
    rust = printed(BUILT.parent / "examples" / "graph", WINE)
    assert len(command) > 10
    assert_frame_equal(rust, command[rust.columns], rtol=1e-9)
    assert_frame_equal(printed("Rscript", "-e", script, WINE), command, rtol=1e-9)
    assert_frame_equal(
        covest.DependencyGraph(adjust="cultivar").fit(pd.read_csv(WINE)).edges_,
        command,
        rtol=1e-9,
        check_dtype=False,
    )


def test_all_three_find_the_same_differences(tmp_path):
    line = [BUILT, "compare", WINE, "--by", "cultivar", "--out", tmp_path]
    subprocess.run(line, capture_output=True, check=True, timeout=120)
    command = pd.read_csv(tmp_path / "differences.csv")
    script = """x <- read.csv(commandArgs(TRUE), check.names = FALSE);
        write.csv(covest::covest_compare(x, "cultivar")$differences, row.names = FALSE)"""
    wine = pd.read_csv(WINE)
    python = covest.GraphComparison().fit(wine.drop(columns="cultivar"), wine.cultivar).differences_
    assert len(command) > 0
    assert_frame_equal(printed("Rscript", "-e", script, WINE), command, rtol=1e-9)
    assert_frame_equal(python, command, rtol=1e-9, check_dtype=False)
