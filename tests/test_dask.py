"""A real cluster of worker processes gives the answers of one thread."""

import os
from functools import partial

import dask.array as da
import joblib
import numpy as np
import pytest
from distributed import Client, LocalCluster

import modsel as ms
from modsel.core.notices import quietly
from modsel.core.parallel import run_tasks, spawn


@pytest.fixture(scope="module")
def client():
    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def on(client):
    client.wait_for_workers(2)
    return joblib.parallel_config(backend="dask", client=client)


def bounds():
    model = ms.ModelConfidenceBounds("lasso", bootstrap="pairs", n_bootstrap=60, random_state=0)
    return model.fit(*ms.datasets.load_diabetes()).models_


def rankings():
    X, y, _ = ms.datasets.make_ranking_model("A", 60, 5000, random_state=0)
    return ms.RBVS(n_splits=20, random_state=0).fit(X, y).rankings_


def windows():
    return ms.timeseries.backtest(ms.datasets.load_usdchf()[:4800], 10, 40).predictions


@pytest.mark.parametrize("work", [bounds, rankings, windows])
def test_a_cluster_gives_the_same_answer(client, work):
    def executed():
        return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

    with quietly():
        alone, before = work(), executed()
        with on(client):
            np.testing.assert_array_equal(work(), alone)
    assert executed() > before


def test_data_go_to_each_worker_once(client):
    def count_uses(data, item):
        data["uses"] += 1  # a fresh copy would start again from zero
        return os.getpid(), data["uses"]

    with on(client):
        results = run_tasks(partial(count_uses, {"uses": 0, "X": np.ones(10**6)}), range(30))
    assert len(set(results)) == 30 and os.getpid() not in dict(results)


def test_a_worker_ends_mid_run(client, tmp_path):
    def draw(rng):
        return rng.normal(size=100).max()

    def fragile(item):
        number, rng = item
        if number == 12 and not (tmp_path / "ended").exists():
            (tmp_path / "ended").touch()
            os._exit(1)
        return draw(rng)

    with on(client):
        results = run_tasks(fragile, list(enumerate(spawn(0, 30))))
    assert (tmp_path / "ended").exists() and results == run_tasks(draw, spawn(0, 30))


@pytest.mark.parametrize("measure", ["pearson", "spearman", "distance"])
def test_rbvs_on_a_dask_array(client, measure):
    X, y, _ = ms.datasets.make_ranking_model("A", 100, 700, random_state=0)
    chunked, model = (
        da.from_array(X, chunks=(50, 90)),
        partial(ms.RBVS, measure, iterative=True, n_splits=20, random_state=0),
    )
    with quietly(), client.as_current():
        ours, plain = model().fit(chunked, y), model().fit(X, y)
    assert ours.rounds_ == plain.rounds_ and ours.rounds_
    with quietly(), client.as_current():
        of_noise = [model(keep=[0, 1, 2]).fit(table, y).p_value_ for table in (chunked, X)]
    assert of_noise[0] == of_noise[1] > ours.p_value_
    np.testing.assert_array_equal(ours.rankings_, plain.rankings_)
    np.testing.assert_array_equal(ours.transform(chunked).compute(), plain.transform(X))


def test_a_dask_array_is_checked():
    X = np.random.default_rng(0).normal(size=(30, 40))
    X[3, 25] = np.nan
    chunked = da.from_array(X, chunks=(30, 10))
    with pytest.raises(ValueError, match="Column 25 of X has missing"):
        ms.RBVS().fit(chunked, X[:, 0])
    with pytest.raises(ValueError, match="one variable at a time"):
        ms.RBVS("lasso").fit(chunked, X[:, 0])
    with pytest.raises(ValueError, match="30 rows but y has 29"):
        ms.RBVS().fit(chunked, X[1:, 0])
