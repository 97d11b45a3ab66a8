import threading
from concurrent.futures import ThreadPoolExecutor

from mixcore.web.server import scheduler
from mixcore.web.server.scheduler import FifoScheduler


def test_a_time_slice_begins_only_when_the_one_before_has_ended():
    queue, asked = FifoScheduler(600), threading.Event()
    first = queue.acquire()

    def follow():
        asked.set()
        queue.acquire()
        return first.ended.is_set()

    with ThreadPoolExecutor(1) as pool:
        second = pool.submit(follow)
        asked.wait()
        threading.Timer(0.05, first.ended.set).start()
        assert second.result(60)


def test_a_time_slice_that_never_ends_holds_up_no_one():
    queue = FifoScheduler(0.01)
    first, second = queue.acquire(), queue.acquire()
    assert second.begun.is_set() and not first.ended.is_set()


def test_three_runs_at_once_make_the_server_busy_and_two_do_not(monkeypatch):
    monkeypatch.setattr(scheduler, "_busy_until", 0.0)

    def run(together):
        with scheduler.scheduled():
            scheduler.release()
            together.wait(60)

    for count in (2, 3):
        with ThreadPoolExecutor(count) as pool:
            list(pool.map(run, [threading.Barrier(count)] * count))
        assert scheduler.is_busy() == (count == 3)
