"""Threads, signals, progress and executors."""

import multiprocessing
import os
import signal
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from conftest import ROOT
from dask.distributed import Client, LocalCluster

import wattle

# Days of work, so such a job ends only if it is interrupted.
ENDLESS = 10**14


@pytest.fixture(scope="module")
def dask_client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        yield client


class Counting(ThreadPoolExecutor):
    tasks = 0

    def submit(self, *arguments):
        self.tasks += 1
        return super().submit(*arguments)


def assert_same_digits(executor):
    cabin, home, backup = (wattle.Model.load(ROOT / f"examples/{name}.watt") for name in ("cabin", "home", "backup"))
    for job, arguments in [
        (cabin.simulate, {"runs": 100_003, "seed": 5}),
        (cabin.simulate, {"width": 0.01}),
        (cabin.simulate, {"runs": 1000, "lifetime": True}),
        (home.simulate, {"runs": 1001}),
        (backup.simulate, {}),
        (cabin.sweep, {"capacity": "200Wh..300Wh:3", "runs": 5000}),
        (backup.sweep, {"panels": ["1 kW", "9 kW"]}),
    ]:
        assert job(**arguments, executor=executor) == job(**arguments)


def test_a_dask_cluster_gives_the_same_digits(dask_client):
    assert_same_digits(dask_client.get_executor())


def test_one_thread_gives_them_in_several_tasks(lamp):
    with Counting(1) as executor:
        lamp.simulate(runs=100_000, executor=executor)
        assert executor.tasks >= 4
        assert_same_digits(executor)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_process_starts_its_own_threads(lamp):
    expected = lamp.simulate(runs=100_000)
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as executor:
        assert lamp.simulate(runs=100_000, executor=executor) == expected


def test_ctrl_c_stops_a_job_while_another_thread_runs(lamp):
    is_under_way = threading.Event()

    def interrupt():
        # This needs the GIL, and a job of its own.
        is_under_way.wait()
        lamp.simulate(runs=10)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        lamp.simulate(runs=ENDLESS, progress=lambda done, _: done and is_under_way.set())
    assert lamp.simulate(runs=10).runs == 10


def test_progress_ends_at_the_runs_planned(lamp):
    with ThreadPoolExecutor(2) as pool:
        for executor in (None, pool):
            heard = {}
            lamp.simulate(runs=50_000, executor=executor, progress=heard.__setitem__)
            assert heard[50_000] == 50_000
