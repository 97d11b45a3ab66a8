import threading
from concurrent.futures import ThreadPoolExecutor

from mixcore.web import turns
from mixcore.web.turns import Queue


def test_a_turn_begins_only_when_the_one_before_has_ended():
    queue, asked = Queue(600), threading.Event()
    first = queue.wait()

    def follow():
        asked.set()
        queue.wait()
        return first.ended.is_set()

    with ThreadPoolExecutor(1) as pool:
        second = pool.submit(follow)
        asked.wait()
        threading.Timer(0.05, first.ended.set).start()
        assert second.result(60)


def test_a_turn_that_never_ends_holds_up_no_one():
    queue = Queue(0.01)
    first, second = queue.wait(), queue.wait()
    assert second.begun.is_set() and not first.ended.is_set()


def test_three_runs_at_once_are_a_crowd_and_two_are_not(monkeypatch):
    monkeypatch.setattr(turns, "_crowded_until", 0.0)

    def run(together):
        with turns.taking_turns():
            turns.step_aside()
            together.wait(60)

    for count in (2, 3):
        with ThreadPoolExecutor(count) as pool:
            list(pool.map(run, [threading.Barrier(count)] * count))
        assert turns.is_crowded() == (count == 3)
