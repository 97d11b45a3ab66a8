"""A fit made in a worker process is the fit made in place, and a worker's failure costs nothing."""

import os
import re
import threading
import time

import psutil
import pytest

import mixcore as mc
from mixcore._shared.tasks import Progress, ignore_progress
from mixcore.analysis.job import Job
from mixcore.web import downloads, work
from mixcore.web.cache import RESULTS
from mixcore.web.server import process_pool, scheduler
from tests.app.driver import open_page

pytestmark = pytest.mark.skipif(not process_pool.IS_SUPPORTED, reason="needs Linux and two cores")


@pytest.fixture(scope="module")
def workers():
    pool = process_pool.ProcessPool(max_workers=1)
    pool.start().join()
    yield pool
    pool.close_idle(0)


def process_id(*_, progress):
    return os.getpid()


def crash(progress):
    os._exit(1)


def endless(progress):
    while True:
        progress(Progress(0.5, str(os.getpid())))
        time.sleep(0.01)


def ask(pool, job, progress=ignore_progress):
    return pool.run(job, progress, lambda: "here")


def has_ended(process):
    return not psutil.wait_procs([process], timeout=60)[1]


def said(app):
    texts = [element.value for element in (*app.markdown, *app.caption, *app.warning, *app.error)]
    tables = (table.value.drop(columns="Seconds", errors="ignore") for table in app.dataframe)
    return texts, [table.to_dict() for table in tables]


def make_busy(workers, monkeypatch):
    """Forgets every result. The list that it returns gains each job that goes to a worker."""
    sent = []

    def run(job, progress, here):
        sent.append(job)
        return workers.run(job, progress, lambda: pytest.fail("no worker made this fit"))

    RESULTS.drop(RESULTS.listed())
    monkeypatch.setattr(scheduler, "is_busy", lambda: True)
    monkeypatch.setattr(work.POOL, "start", lambda: None)
    monkeypatch.setattr(work.POOL, "run", run)
    return sent


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "settings"),
    [
        ("overview", {"data": "titres"}),
        ("overview", {"data": "penguins"}),
        ("mixture_tree", {"data": "galaxies"}),
        ("mixing_distribution", {"data": "thai"}),
        ("block_densities", {"data": "waiting"}),
        ("gaussian_mixture", {"data": "faithful"}),
        ("gaussian_mixture", {"data": "fish", "family": "auto"}),
        ("gaussian_mixture", {"data": "symptoms"}),
        ("log_concave_mixture", {"data": "waiting"}),
        ("compare", {"data": "waiting"}),
    ],
)
def test_a_busy_server_shows_the_same_page(workers, monkeypatch, script, settings):
    alone = said(open_page(script, **settings))
    sent = make_busy(workers, monkeypatch)
    assert said(open_page(script, **settings)) == alone and sent


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "sample"),
    [
        ("overview", "titres"),
        ("overview", "symptoms"),
        ("mixture_tree", "galaxies"),
        ("block_densities", "waiting"),
        ("gaussian_mixture", "faithful"),
        ("regression_mixture", "pain"),
    ],
)
def test_a_busy_server_writes_the_same_report(workers, monkeypatch, script, sample):
    makers = {}
    monkeypatch.setattr(
        downloads, "download", lambda _, name, make, tip: makers.update({name: make})
    )

    def paragraphs_and_cells():
        return re.findall(r"<(?:p|td)\b.*?</(?:p|td)>", makers["report.html"]().decode(), re.DOTALL)

    open_page(script, data=sample, tab="Export")
    alone = paragraphs_and_cells()
    sent = make_busy(workers, monkeypatch)
    open_page(script, data=sample, tab="Export")
    sent.clear()
    assert paragraphs_and_cells() == alone and len(alone) > 20 and sent


def test_a_worker_is_used_again_until_it_is_closed(workers):
    first = ask(workers, Job(process_id))
    assert ask(workers, Job(process_id)) == first != os.getpid()
    process = psutil.Process(first)
    workers.close_idle(0)
    assert has_ended(process)


@pytest.mark.parametrize("value", [lambda: None, threading.Lock(), bytes(2 * 10**7)], ids=range(3))
def test_a_job_that_cannot_be_sent_is_done_in_place(workers, value):
    assert ask(workers, Job(process_id, value)) == "here"


def test_bad_input_is_reported_with_its_row(workers):
    with pytest.raises(mc.InputError, match="Row 2") as raised:
        ask(workers, Job(mc.npmle, [1, -1, 2], mc.Poisson()))
    assert raised.value.row == 1


def test_cancelling_ends_the_worker_and_a_full_pool_fits_in_place(workers):
    seen = []

    def cancel(update):
        if update.message.isdecimal():
            seen.extend([psutil.Process(int(update.message)), ask(workers, Job(process_id))])
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ask(workers, Job(endless), cancel)
    assert has_ended(seen[0]) and seen[1] == "here"


def test_the_fit_is_made_in_place_if_its_worker_or_their_parent_dies(workers):
    assert ask(workers, Job(crash)) == "here"
    parent = psutil.Process(ask(workers, Job(process_id))).parent()
    parent.kill()
    assert has_ended(parent)
    workers.close_idle(0)
    assert ask(workers, Job(process_id)) == "here"
