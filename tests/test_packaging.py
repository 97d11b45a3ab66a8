"""What is declared, what is pinned and what is imported agree, on every platform."""

import ast
import shutil
import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement

from tests.support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
PINS = [line for line in (ROOT / "requirements.txt").read_text().splitlines() if line[0] != "#"]
PLATFORMS = [("linux", "x86_64"), ("darwin", "arm64"), ("darwin", "x86_64"), ("win32", "AMD64")]


def imported_by(file):
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module


def test_every_package_that_is_imported_is_declared():
    files = [ROOT / "app.py", *ROOT.glob("pages/*.py"), *ROOT.glob("mixcore/**/*.py")]
    imported = {name.split(".")[0] for file in files for name in imported_by(file)}
    declared = {Requirement(line).name.replace("-", "_") for line in PROJECT["dependencies"]}
    imported = {"python_docx" if name == "docx" else name for name in imported}
    optional = {"distributed", "sklearn"}
    assert imported - sys.stdlib_module_names - declared - optional == {"mixcore"}


@pytest.mark.parametrize(("system", "machine"), PLATFORMS)
@pytest.mark.parametrize("python", ["3.11", "3.15"])
def test_each_dependency_has_one_pin_within_its_bounds(system, machine, python):
    platform = {"sys_platform": system, "platform_machine": machine, "python_version": python}

    def in_force(lines):
        return [r for r in map(Requirement, lines) if not r.marker or r.marker.evaluate(platform)]

    for needed in in_force(PROJECT["dependencies"]):
        pins = [pin for pin in in_force(PINS) if pin.name == needed.name]
        assert [str(pin.specifier)[2:] in needed.specifier for pin in pins] == [True], needed


@pytest.mark.skipif(not shutil.which("git"), reason="It needs git")
def test_a_clone_on_windows_has_the_same_bytes(tmp_path):
    names = [".gitattributes", "sample_data/iris.csv", "tests/reading/cases/D6_spss_portable.por"]
    for name in names:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / name)
    for command in ("init -q", "add .", "checkout-index -a --prefix=clone/"):
        git = ["git", "-c", "core.autocrlf=true", *command.split()]
        subprocess.run(git, cwd=tmp_path, check=True, capture_output=True)
    for name in names:
        assert (tmp_path / "clone" / name).read_bytes() == (ROOT / name).read_bytes()
