"""Forty users for five minutes, or CLASS_SECONDS, on loopback, through the browser's own protocol.

Forty real browsers would take the two cores from the server. Each user changes a setting every
two to five seconds, and now and then the page. One in four works on data that no one else has.
Before leaving a page, half of the users download one of its exports.
"""

import asyncio
import os
import random
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

import numpy as np
import psutil
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.asyncio.client import ClientConnection, connect

from benchmarks.harness import Row, Timing
from tests.serving import LONG_FIT, serving

N_USERS, SECONDS = 40, int(os.environ.get("CLASS_SECONDS", 300))
# A page, its samples, and the setting that is changed.
VISITS: list[tuple[str, list[str], str, Any]] = [
    ("", ["galaxies", "waiting", "iris", "z"], "delta", np.geomspace(0.01, 2, 40).round(4)),
    ("overview", ["penguins", "titres", "fish", "faithful"], "scale", ["auto", "none", "sqrt"]),
    ("block-densities", ["water", "waiting"], "factor", np.geomspace(0.25, 4, 25).round(3)),
    ("gaussian-mixture", ["faithful", "iris", "galaxies"], "seed", range(1000)),
    ("mixing-distribution", ["thai", "deaths"], "constant", range(1, 1000)),
    ("log-concave-mixture", ["crabs", "waiting"], "n_components", range(1, 4)),
    ("overview", ["penguins", "symptoms", "faithful"], "n_components", range(1, 6)),
    ("gaussian-mixture", ["symptoms"], "n_components", range(1, 5)),
    ("regression-mixture", ["pain"], "n_components", range(1, 5)),
]
DOWNLOADS = ("Rows, CSV", "Rows, Excel", "Group table", "Python code", "Report", "PNG")


class Update(NamedTuple):
    seconds: float
    session: str
    files: dict[str, str]  # for each download button, by its label, what a click asks for


class Record(NamedTuple):
    waits: list[float]
    downloads: list[float]
    megabytes: list[float]


def _session(url: str) -> connect:
    address = url.replace("http", "ws") + "/_stcore/stream"
    return connect(address, max_size=None, proxy=None, compression=None, ping_interval=None)


async def _ask(socket: ClientConnection, page: str, settings: dict[str, Any]) -> None:
    message = BackMsg()
    message.rerun_script.page_name = page
    message.rerun_script.query_string = urlencode(settings)
    message.rerun_script.is_history_navigation = True  # or an open session would ignore the URL
    await socket.send(message.SerializeToString())


async def _update(socket: ClientConnection, page: str, settings: dict[str, Any]) -> Update:
    """Wait for the whole page. Raises if it shows an error or no chart."""
    began, kinds, files, session = time.perf_counter(), set(), {}, ""
    await _ask(socket, page, settings)
    while True:
        reply = ForwardMsg.FromString(await socket.recv(decode=False))
        assert not reply.HasField("page_info_changed"), f"the server did not take {settings}"
        session = reply.new_session.initialize.session_id or session
        element = reply.delta.new_element
        failed = element.HasField("alert") and element.alert.format == element.alert.ERROR
        kinds.add("exception" if failed else element.WhichOneof("type"))
        files[element.download_button.label] = element.download_button.deferred_file_id
        if reply.HasField("script_finished"):
            assert "exception" not in kinds and "bidi_component" in kinds, (page, settings)
            return Update(time.perf_counter() - began, session, files)


async def _download(url: str, socket: ClientConnection, shown: Update, label: str) -> float:
    """Seconds from the click until the file has arrived. Raises if it is lost."""
    began, message = time.perf_counter(), BackMsg()
    request = message.backend_operation_request
    request.request_id, request.session_id = label, shown.session
    request.deferred_file.file_id = shown.files[label]
    await socket.send(message.SerializeToString())
    reply = ForwardMsg()
    while not reply.HasField("backend_operation_response"):
        reply = ForwardMsg.FromString(await socket.recv(decode=False))
    response = reply.backend_operation_response
    assert not response.error_msg, (label, response.error_msg)
    address, direct = url + response.deferred_file.url, build_opener(ProxyHandler({}))
    assert await asyncio.to_thread(lambda: direct.open(address).read()), label
    return time.perf_counter() - began


async def _user(url: str, number: int, end: float, record: Record) -> None:
    rng = random.Random(number)
    await asyncio.sleep(number / 2)
    while time.monotonic() < end:
        page, samples, name, values = rng.choice(VISITS)
        is_own = number % 4 == 0 and len(samples) > 1
        own = {"data": "model_I", "draw": rng.randrange(10**6)}
        data = own if is_own else {"data": rng.choice(samples)}
        async with _session(url) as socket:
            for turn in range(10):
                exports = turn == 9 and rng.random() < 0.5
                tab = {"tab": "Export"} if exports else {}
                settings = {**data, name: rng.choice(values), **tab}
                shown = await _update(socket, page, settings)
                record.waits.append(shown.seconds)
                if exports:
                    label = rng.choice(DOWNLOADS)
                    record.downloads.append(await _download(url, socket, shown, label))
                await asyncio.sleep(rng.uniform(2, 5))
                if time.monotonic() > end:
                    break


async def _hog(url: str, seconds: float) -> None:
    """Starts a fit that would take minutes, and walks away from it."""
    async with _session(url) as socket:
        await _ask(socket, *LONG_FIT)
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            assert not ForwardMsg.FromString(await socket.recv(decode=False)).HasField(
                "script_finished"
            )


def _family(server: psutil.Process) -> list[psutil.Process]:
    return [server, *server.children(recursive=True)]


def _megabytes(server: psutil.Process) -> float:
    """With its workers. A page that they share counts once."""
    total = 0
    for process in _family(server):
        with suppress(psutil.NoSuchProcess):
            memory = process.memory_full_info()
            total += getattr(memory, "pss", memory.rss)
    return total / 1024**2


def _is_busy(server: psutil.Process) -> bool:
    with suppress(psutil.NoSuchProcess):
        family = _family(server)
        before = sum(sum(process.cpu_times()[:2]) for process in family)
        time.sleep(0.25)
        return sum(sum(process.cpu_times()[:2]) for process in family) - before > 0.05
    return True


async def _lesson(url: str, server: psutil.Process) -> Record:
    record, end = Record([], [], []), time.monotonic() + SECONDS
    users = asyncio.gather(*(_user(url, number, end, record) for number in range(N_USERS)))
    while not users.done():
        record.megabytes.append(await asyncio.to_thread(_megabytes, server))
        await asyncio.sleep(5)
    await users
    return record


async def _beside_a_long_fit(url: str) -> list[float]:
    hog = asyncio.create_task(_hog(url, 15))
    waits = []
    async with _session(url) as socket:
        while not hog.done():
            await asyncio.sleep(1)
            shown = await _update(socket, "gaussian-mixture", {"seed": 1000 + len(waits)})
            waits.append(shown.seconds)
    await hog
    return waits


def bench_classroom() -> Iterator[Row]:
    with serving() as (url, process):
        server = psutil.Process(process.pid)
        waits, downloads, memory = asyncio.run(asyncio.wait_for(_lesson(url, server), 2 * SECONDS))
        by_minute = ", ".join(f"{megabytes:.0f}" for megabytes in memory[11::12])
        remark = (
            f"{len(waits):,} updates, no error, median {np.median(waits):.2f} s; "
            f"{len(downloads)} downloads, none lost, the slowest {max(downloads):.1f} s; "
            f"the server held {by_minute} MB by minute, and {max(memory):.0f} at most"
        )
        task = f"{N_USERS} users for {SECONDS} s, 95th percentile"
        yield Row(task, Timing(float(np.quantile(waits, 0.95))), "1.5 s, 1.5 GB", remark=remark)

        waits = asyncio.run(asyncio.wait_for(_beside_a_long_fit(url), 120))
        yield Row("A new Gaussian fit beside another user's long fit", Timing(max(waits)), "2 s")
        began = time.perf_counter()
        while _is_busy(server) and time.perf_counter() - began < 60:
            pass
        yield Row("An abandoned fit stops", Timing(time.perf_counter() - began))
