"""Threads, signals, clusters and the command."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import joblib
import pytest
import threadpoolctl
from distributed import Client, LocalCluster
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

import covest

LONG_FIT = """
import threading, numpy, covest
x = numpy.random.default_rng(0).normal(size=(60, 1500))
# This thread gets to print only if the fit lets go of the GIL.
threading.Timer(0.5, lambda: print("running", flush=True)).start()
try:
    covest.GraphicalLassoCV(alphas=numpy.geomspace(0.1, 1e-4, 500)).fit(x)
except KeyboardInterrupt:
    print("interrupted")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_a_fit_releases_the_gil_and_stops_on_ctrl_c():
    # A shell's background jobs ignore the signal, and so would their children.
    script = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)" + LONG_FIT
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as child:
        try:
            assert child.stdout.readline() == "running\n"
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=120)[0] == "interrupted\n"
        finally:
            child.kill()


DAEMONS = """
import threading, time, numpy, covest
x = numpy.random.default_rng(0).normal(size=(60, 200))
def forever(estimator):
    while True:
        estimator.fit(x)
for estimator in (covest.DependencyGraph(bootstrap=100_000), covest.GraphicalLasso(0.3)):
    threading.Thread(target=forever, args=(estimator,), daemon=True).start()
class Slow:
    def __del__(self, sleep=time.sleep):
        sleep(0.5)
slow = Slow()
time.sleep(0.5)
"""


def test_fits_in_daemon_threads_let_the_interpreter_exit():
    done = subprocess.run([sys.executable, "-c", DAEMONS], capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")


def test_n_jobs_and_threadpoolctl_limit_the_threads(monkeypatch, wine):
    used, fit = [], covest._native.fit
    monkeypatch.setenv("RAYON_NUM_THREADS", "6")
    monkeypatch.setattr(covest._native, "fit", lambda *given: used.append(given[1]) or fit(*given))
    for limit, n_jobs in [(None, 3), (None, -2), (2, None), (2, 4), (None, None)]:
        with threadpoolctl.threadpool_limits(limit):
            covest.GraphicalLasso(n_jobs=n_jobs).fit(wine)
    assert used == [3, 5, 2, 2, 6]


def test_a_grid_search_and_a_bootstrap_run_on_a_dask_cluster(scaled):
    search = GridSearchCV(
        covest.NoisyGraphicalLasso(noise_sd=0.2), {"alpha": [0.02, 0.1, 0.3]}, cv=3, n_jobs=-1
    )
    resampled = [covest.DependencyGraph(bootstrap=21, seed=4), covest.GraphicalLassoEBIC(bootstrap=5)]
    cluster = LocalCluster(
        host="127.0.0.1", n_workers=2, threads_per_worker=1, dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster), joblib.parallel_config(backend="dask"):
        drawn = [clone(estimator).fit(scaled) for estimator in resampled]
        assert any("_draw" in name for name in cluster.scheduler.task_prefixes)
        remote = clone(search).fit(scaled)
    local = search.set_params(n_jobs=None).fit(scaled)
    assert_array_equal(remote.cv_results_["mean_test_score"], local.cv_results_["mean_test_score"])
    for there, here in zip(drawn, resampled, strict=True):
        assert_frame_equal(there.bootstrap_, here.fit(scaled).bootstrap_, check_exact=True)
        assert_frame_equal(there.nodes_, here.nodes_, check_exact=True)


def test_the_package_installs_the_command():
    command = Path(sys.executable).parent / ("covest.exe" if os.name == "nt" else "covest")
    wine = Path(__file__).parents[3] / "docs" / "wine.csv"
    for arguments, code in [(["graph", wine], 0), (["graph", "absent.csv"], 1), (["graph"], 2)]:
        done = subprocess.run([command, *arguments], capture_output=True, text=True, timeout=120)
        assert done.returncode == code and ("Certificate" in done.stdout) == (code == 0)
