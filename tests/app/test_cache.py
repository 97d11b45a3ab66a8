import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from hashlib import sha256
from types import SimpleNamespace

import numpy as np
import pytest

from mixcore.analysis.layers import layer_of
from mixcore.datasets.dataset import dataset_key, select
from mixcore.datasets.selection import PLAIN_ROWS, Selection
from mixcore.datasets.source import Source
from mixcore.web.cache import RESULTS, Cache, size_of
from mixcore.web.server import expiry
from tests.app.driver import open_page
from tests.support import ROOT, two_groups_csv


def test_the_least_recently_used_results_go_when_the_bytes_run_out():
    cache = Cache(max_bytes=1_000_000, max_entries=1000)
    for key in range(100):
        cache.get(key, lambda: np.zeros(10_000))
        cache.get(0, lambda: pytest.fail("it was used last"))
    assert [key for key in range(100) if key in cache] == [0, *range(89, 100)]


def test_the_bound_holds_for_a_few_large_results_and_for_those_that_grow():
    cache = Cache(max_bytes=1_000_000, max_entries=1000)
    for key in range(5):
        cache.get(key, lambda: [np.zeros(50_000)])
    assert len(cache.get("too large", lambda: np.zeros(200_000))) == 200_000
    assert cache.listed() == [3, 4]
    with cache.visit():
        cache.get(4, list).append(np.zeros(50_000))
    assert cache.listed() == [4] and 800_000 < cache.n_bytes < 810_000


def test_a_results_size_is_close_to_the_memory_that_it_holds():
    source = Source.read("x.csv", two_groups_csv(["a", "b"], 50_000))
    first = select(source, Selection(("a", "b"), log=True))  # for imports, and the source's guess
    _ = layer_of(first).directions, layer_of(first).shown
    tracemalloc.start()
    data = select(source, Selection(("a", "b"), log=True))
    _ = layer_of(data).directions, layer_of(data).shown
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held <= size_of(data) < 2 * held
    foreign = np.frombuffer(bytes(80_000))  # as a kernel's arrays are
    assert size_of(foreign[:5]) > 80_000


def test_an_uploads_results_go_with_its_last_user(monkeypatch):
    def keys_of(content):
        return [key for key in RESULTS.listed() if sha256(content).hexdigest() in repr(key)]

    content, sample = two_groups_csv(["private"]), (ROOT / "sample_data/iris.csv").read_bytes()
    open_page("gaussian_mixture", data="iris")
    open_page("gaussian_mixture", content)
    closed = []
    server = SimpleNamespace(is_connected=lambda _: False, close=closed.append)
    expiry.forget_unheld(expiry.close_departed(server))
    assert keys_of(content) and not closed
    later = time.monotonic() + 120
    monkeypatch.setattr(expiry, "time", SimpleNamespace(monotonic=lambda: later))
    expiry.forget_unheld(expiry.close_departed(server))
    assert closed and not keys_of(content) and keys_of(sample)


def test_simultaneous_requests_share_one_computation_and_survive_its_cancelling():
    cache, calls = Cache(10**6, 10), []

    def work():
        calls.append(None)
        time.sleep(0.1)
        if len(calls) == 1:
            raise InterruptedError
        return "result"

    with ThreadPoolExecutor(4) as pool:
        futures = [pool.submit(cache.get, "key", work) for _ in range(4)]
    assert [f.result() for f in futures if not f.exception()] == ["result"] * 3
    assert len(calls) == 2


def test_one_edited_cell_of_a_large_file_changes_the_key():
    lines = two_groups_csv(["x"], 60_000).splitlines()
    files = b"\n".join(lines), b"\n".join([*lines[:31_007], b"9.5", *lines[31_008:]])
    keys = {
        dataset_key(Source.read("x.csv", file), Selection(("x",)), PLAIN_ROWS) for file in files
    }
    assert len(keys) == 2
