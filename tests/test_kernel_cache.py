"""The kernels on disk are those of today's source, whoever else is compiling."""

import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.slow

HEAD = "from mixcore._shared.jit import compiled\n"
CALLER = "from mixcore.inner import one\n@compiled\ndef twice(x):\n    return 2 * one() * x\n"
START = "from mixcore.outer import twice\n"
HITS = "sum(twice.stats.cache_hits.values())"

# The other process saves its signature just as this one is about to put its own in place.
RACE = f"""
import os, subprocess, sys
{START}
replace = os.replace
def late(draft, name):
    if "twice" in str(name):
        os.replace = replace
        subprocess.run([sys.executable, "-B", "-c", {START!r} + "twice(1.5)"], check=True)
    replace(draft, name)
os.replace = late
twice(3)
print(os.replace is replace)
"""
# The process ends just before the new code is in place.
CUT_SHORT = f"""
import os
{START}
replace = os.replace
def end(draft, name):
    if "twice" in str(name) and str(name).endswith(".nbc"):
        os._exit(0)
    replace(draft, name)
os.replace = end
twice(1)
print("not cut short")
"""
OTHER_NUMBA = """
from numba.core import caching
def renamed(self, function, start=caching.Cache.__init__):
    start(self, function)
    del self._cache_file
caching.Cache.__init__ = renamed
"""


class Package:
    """A kernel that calls one in another file."""

    def __init__(self, root):
        self.root, self.folder = root, root / "mixcore"
        (self.folder / "_shared").mkdir(parents=True)
        (self.folder / "__init__.py").touch()
        shutil.copy(ROOT / "mixcore/_shared/jit.py", self.folder / "_shared")
        (self.folder / "outer.py").write_text(HEAD + CALLER)
        self.upgrade(1)

    def upgrade(self, value):
        lines = "\n" * value  # moves the kernel, as edits do
        text = f"{HEAD}{lines}@compiled\ndef one():\n    return {value}\n"
        (self.folder / "inner.py").write_text(text)

    def run(self, code):
        command = [sys.executable, "-B", "-c", code]
        return subprocess.run(command, cwd=self.root, text=True, capture_output=True, check=True)

    def show(self, values):
        return self.run(f"{START}print({values})").stdout.split()

    def files(self):
        return set(self.folder.glob("__pycache__/*"))


@pytest.fixture
def package(tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    return Package(tmp_path)


def test_an_upgrade_of_a_called_kernel_reaches_its_caller_and_the_old_files_go(package):
    assert package.show(f"twice(1), twice(1.5), {HITS}") == ["2", "3.0", "0"]
    assert package.show(f"twice(1), {HITS}") == ["2", "1"]
    old = package.files()
    package.upgrade(5)
    assert package.show(f"twice(1), {HITS}") == ["10", "0"]
    assert len(package.files()) == 2 and not old & package.files()


def test_two_processes_that_save_at_once_each_keep_their_own_signature(package):
    assert package.run(RACE).stdout.split() == ["True"]
    assert package.show(f"twice(1.5), twice(3), {HITS}") == ["3.0", "6", "2"]


def test_a_process_that_ends_while_saving_leaves_no_old_code_in_use(package):
    assert package.show("twice(1)") == ["2"]
    package.upgrade(5)
    assert package.run(CUT_SHORT).stdout == ""
    assert package.show("twice(1)") == ["10"]


def test_a_damaged_file_is_compiled_again(package):
    package.show("twice(1)")
    for file in package.files():
        file.write_bytes(file.read_bytes()[:100])
    assert package.show(f"twice(1), {HITS}") == ["2", "0"]


def test_a_numba_with_other_private_names_runs_without_a_cache_and_says_so(package):
    done = package.run(f"{OTHER_NUMBA}{START}print(twice(1))")
    assert done.stdout.split() == ["2"] and not package.files()
    assert done.stderr.count("compiles it at each start") == 1
