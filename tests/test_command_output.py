"""The command starts at once, and can write to any stream."""

import io
import subprocess
import sys

import pytest

from mixcore import cli
from tests.support import ROOT


def piped(monkeypatch, name, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, name, stream)
    return stream.buffer


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_help_is_written_whatever_letters_it_has(encoding, monkeypatch):
    monkeypatch.setattr(cli, "METHODS", {"σ": cli.METHODS["sieve"]})
    output = piped(monkeypatch, "stdout", encoding)
    with pytest.raises(SystemExit, match="0"):
        cli.main(["fit", "--help"])
    assert b"--error-multiple" in output.getvalue() and rb"\u03c3" in output.getvalue()


@pytest.mark.parametrize(
    ("encoding", "name", "shown"),
    [("cp1252", "é体", b"\xe9\\u4f53"), ("utf-8", "é\udcff", b"\xc3\xa9\\udcff")],
)
def test_an_error_is_written_whatever_the_user_typed(encoding, name, shown, monkeypatch):
    output = piped(monkeypatch, "stderr", encoding)
    assert cli.main(["compile", name]) == 2
    assert shown in output.getvalue()


def test_the_command_loads_neither_numba_nor_pandas():
    code = "import sys, mixcore.cli; print(*{'numba', 'pandas', 'argparse'} & set(sys.modules))"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True)
    assert loaded.split() == ["argparse"]


def test_a_fit_starts_without_the_slowest_parts_of_scipy():
    code = "import sys, mixcore.batch; print('scipy.stats' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
