import json
import os
import time

import psutil
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import mixcore as mc
from mixcore.cli import main
from mixcore.cluster import SETTING, operator_executor
from mixcore.inference.grouping import Grouping
from mixcore.inference.thresholds import ResampledCurves
from tests.serving import free_port
from tests.support import ROOT, load

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


@pytest.fixture
def executor(client, monkeypatch):
    monkeypatch.setenv(SETTING, client.scheduler.address)
    return operator_executor()


def n_tasks_done(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_starts_and_folds_match_threads(executor):
    assert executor.submit(os.getpid).result() != os.getpid()
    x = load("old_faithful")
    for method in (mc.gaussian_mixture, mc.npem, mc.logconcave_mixture):
        here, there = (method(x.waiting, 2, n_starts=3, executor=e) for e in (None, executor))
        assert_allclose(there.weights, here.weights, rtol=1e-12)
    path = mc.sieve(x.waiting, [1, 0.3, 0.1])
    assert_allclose(mc.choose_delta(path, executor=executor).scores, mc.choose_delta(path).scores)


def test_screened_columns_and_resampled_cutoffs_match_threads(client, executor):
    x, before = load("old_faithful"), n_tasks_done(client)
    assert_frame_equal(mc.screen(x, executor=executor), mc.screen(x))
    assert n_tasks_done(client) > before
    groups = Grouping.of(mc.gaussian_mixture(x.waiting, 2))
    here, there = (ResampledCurves.of(groups, executor=e).draws for e in (None, executor))
    assert_allclose(there.values, here.values, atol=1e-9)


def test_the_command_line_follows_the_operators_setting(client, executor, capsys, monkeypatch):
    command = ["fit", str(ROOT / "sample_data/galaxies.csv"), "--method", "sieve"]
    before = n_tasks_done(client)
    assert main(command) == 0
    assert n_tasks_done(client) >= before + 10
    there = json.loads(capsys.readouterr().out)
    monkeypatch.delenv(SETTING)
    assert main(command) == 0
    assert json.loads(capsys.readouterr().out) == there


def test_losing_a_worker_does_not_change_a_bootstrap(client, executor):
    fit, victim = mc.gaussian_mixture(load("old_faithful"), 2), min(client.run(os.getpid).values())
    killed_at = []

    def kill_one(update):
        if update.fraction > 0.1 and not killed_at:
            psutil.Process(victim).kill()
            killed_at.append(update.fraction)

    result = mc.bootstrap(fit, 1000, executor=executor, progress=kill_one)
    assert killed_at[0] < 0.9
    assert_allclose(result.weights, mc.bootstrap(fit, 1000).weights, rtol=1e-12)


def test_a_lost_scheduler_is_a_plain_error_and_its_successor_is_found(monkeypatch):
    options = {"n_workers": 1, "processes": False, "protocol": "tcp://", "host": "127.0.0.1"}
    options |= {
        "scheduler_port": free_port(),
        "dashboard_address": "127.0.0.1:0",
        "silence_logs": 50,
    }
    with LocalCluster(**options) as first:
        monkeypatch.setenv(SETTING, first.scheduler_address)
        assert operator_executor().submit(abs, -1).result() == 1
        with pytest.raises(ZeroDivisionError):
            operator_executor().submit(divmod, 1, 0).result()
        first.scale(0)
        stranded = operator_executor().submit(time.sleep, 2)
    with pytest.raises(mc.InputError, match="cannot be reached"):
        stranded.result(60)
    with LocalCluster(**options):
        assert operator_executor().submit(abs, -2).result(60) == 2
