"""Sparse matrices, Dask's tables and `partial_fit`, against the same rows in memory."""

import pickle
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.base import clone

import covest

# More than the library's sample holds.
ROWS = 80_000
EXACT = covest.GraphicalLasso(0.05, tol=1e-12, max_iter=1_000, standardize=True)


def chain(rows=ROWS, n=5, seed=0):
    root = np.linalg.cholesky(0.6 ** abs(np.subtract.outer(range(n), range(n))))
    return np.random.default_rng(seed).normal(size=(rows, n)) @ root.T


def pairs(fit):
    return sorted(zip(fit.edges_["source"], fit.edges_["target"], strict=True))


@pytest.fixture
def client():
    cluster = LocalCluster(
        host="127.0.0.1", n_workers=2, threads_per_worker=1, dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster) as client:
        yield client


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.csc_matrix, sparse.coo_array])
def test_a_sparse_matrix_gives_the_fit_of_its_dense_copy(form):
    x = np.maximum(chain() - 1, 0)
    fit, dense = clone(EXACT).fit(form(x)), clone(EXACT).fit(x)
    assert_allclose(fit.precision_, dense.precision_, atol=1e-9)
    assert_allclose(fit.location_, dense.location_, atol=1e-12)
    assert fit.score(form(x)) == pytest.approx(dense.score(x))
    graph = covest.DependencyGraph(0.002)
    assert pairs(clone(graph).fit(form(x))) == pairs(graph.fit(x)) == [(0, 1), (1, 2), (2, 3), (3, 4)]


def test_a_sparse_matrix_is_made_dense_only_with_a_warning():
    x = sparse.random_array((ROWS, 100), density=0.02, format="csr", random_state=0)
    tracemalloc.start()
    covest.GraphicalLasso(0.001).fit(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.1 * 8 * ROWS * 100
    with pytest.warns(UserWarning, match='made dense, since `correlation="spearman"` needs all the rows'):
        covest.GraphicalLasso(correlation="spearman").fit(x[:500])


def test_a_dask_array_is_fitted_whatever_its_chunks():
    x = chain() + 1e9
    x[::7, 2] = np.nan
    for missing in ("pairwise", "complete"):
        estimator = clone(EXACT).set_params(missing=missing)
        expected = estimator.fit(x).precision_
        for chunks in [(9_999, 2), ((1, 0, ROWS - 1), 5)]:
            assert_allclose(estimator.fit(da.from_array(x, chunks)).precision_, expected, atol=1e-9)
    with pytest.raises(ValueError, match="contains NaN"):
        clone(EXACT).fit(da.from_array(x, 9_999))


def test_a_dask_frame_keeps_its_names_and_takes_covariates_and_time():
    site = np.arange(ROWS) // 10_000
    frame = pd.DataFrame(chain() + site[:, None], columns=list("abcde")).assign(site=site.astype(str))
    table = dd.from_pandas(frame, npartitions=11)
    estimator = clone(EXACT).set_params(adjust="site")
    assert_allclose(clone(estimator).fit(table).precision_, estimator.fit(frame).precision_, atol=1e-9)
    with pytest.raises(ValueError, match="do not hold numbers"):
        clone(EXACT).fit(table)

    frame[list("abcde")] = chain().cumsum(axis=0)
    walks = covest.DependencyGraph(0.002, time_series=True).fit(
        dd.from_pandas(frame.drop(columns="site"), npartitions=7)
    )
    assert pairs(walks) == [("a", "b"), ("b", "c"), ("c", "d"), ("d", "e")]
    folds = covest.GraphicalLasso("auto", select="cv").fit(table[list("abc")])
    assert folds.score(table[list("abc")]) == pytest.approx(folds.score(table[list("abc")].compute()))


def slow_block(seed):
    time.sleep(0.1)
    return np.exp(chain(8_000, seed=int(seed[0, 0])))


def test_a_cluster_gives_the_graph_of_memory_even_if_it_loses_a_worker(client):
    seeds = da.arange(12, chunks=1).reshape(12, 1)
    table = seeds.map_blocks(slow_block, chunks=(8_000, 5), meta=np.empty((0, 0)))
    graph = covest.DependencyGraph(0.002)
    expected = clone(graph).fit(table.compute(scheduler="synchronous"))
    whole = clone(graph).fit(table)
    assert pairs(whole) == pairs(expected)
    assert_allclose(whole.correlation_, expected.correlation_, atol=1e-4)

    # One worker goes once the second pass has begun, with all the tallies that it holds.
    prefixes = client.cluster.scheduler.task_prefixes
    before = prefixes["tally"].state_counts["memory"]
    with ThreadPoolExecutor(1) as pool:
        fitting = pool.submit(clone(graph).fit, table)
        while prefixes["tally"].state_counts["memory"] < before + 15:
            assert not fitting.done()
            time.sleep(0.01)
        client.sync(next(iter(client.cluster.workers.values())).close)
        assert not fitting.done()
        assert_allclose(fitting.result(timeout=120).precision_, whole.precision_, atol=1e-12)
    assert len(client.scheduler_info()["workers"]) == 1


def test_partial_fit_gives_the_fit_of_all_the_rows_so_far(wine):
    estimator = clone(EXACT)
    with pytest.raises(ValueError, match="constant"):
        estimator.partial_fit(wine[:1])
    estimator = pickle.loads(pickle.dumps(estimator.partial_fit(wine[1:100]))).partial_fit(wine[100:])
    assert estimator.n_samples_seen_ == len(wine) and list(estimator.feature_names_in_) == list(wine)
    assert_allclose(estimator.precision_, clone(EXACT).fit(wine).precision_, rtol=1e-8, atol=1e-12)

    with pytest.warns(UserWarning, match="starts afresh"):
        assert estimator.fit(wine).partial_fit(wine[:50]).n_samples_seen_ == 50
    with pytest.warns(UserWarning, match="not Gaussian"):
        covest.DependencyGraph().partial_fit(np.exp(chain(2_000)))
    for needs_rows in [
        covest.GraphicalLassoCV(),
        covest.NoisyGraphicalLasso("auto"),
        covest.DependencyGraph(lags=1),
    ]:
        assert not hasattr(needs_rows, "partial_fit")
