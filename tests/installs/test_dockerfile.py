"""The Dockerfile's steps, replayed in a clean virtual environment with no container engine."""

import json
import os
import shlex
import shutil
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from tests.serving import free_port, serving
from tests.support import ROOT

pytestmark = pytest.mark.installs

COUNT_COMPILATIONS = """
from numba.core import event
with event.install_recorder("numba:compile") as recorder:
    from mixcore.cli import main
    main(["compile"])
print(len(recorder.buffer))
"""


@pytest.fixture
def image():
    """A folder that another user can enter, unlike pytest's own."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        yield Path(folder)


def base_python(image):
    """An interpreter that another user can run, and the variables that it needs."""
    prefix = Path(sys.base_prefix).resolve()
    if all(folder.stat().st_mode & stat.S_IXOTH for folder in (prefix, *prefix.parents)):
        return sys.executable, {}
    ignore = shutil.ignore_patterns("site-packages", "test", "*.a")
    copy = shutil.copytree(prefix, image / "base", ignore=ignore)
    return copy / "bin" / "python3", {"LD_LIBRARY_PATH": str(copy / "lib")}


def replay(image, port):
    """Returns the options to run a process with, and the instructions that are not build steps."""
    python, variables = base_python(image)
    variables = os.environ | variables | {"PATH": f"{image}/python/bin:{os.environ['PATH']}"}
    subprocess.run([python, "-m", "venv", image / "python"], check=True, env=variables)
    text, rest = (ROOT / "Dockerfile").read_text().replace("\\\n", " "), {}
    text = text.replace("/app", f"{image}/app").replace("8501", str(port))
    for line in text.replace("0.0.0.0", "127.0.0.1").splitlines():
        instruction, _, argument = line.partition(" ")
        if instruction in ("ARG", "ENV"):
            words = shlex.split(argument.replace("$CPU", variables.get("CPU", "")))
            variables |= dict(word.split("=", 1) for word in words)
        elif instruction == "WORKDIR":
            folder = Path(argument)
            folder.mkdir()
        elif instruction == "COPY":
            source, target = argument.split()
            if (ROOT / source).is_dir():
                ignore = shutil.ignore_patterns("__pycache__")
                shutil.copytree(ROOT / source, folder / target, ignore=ignore)
            else:
                shutil.copy(ROOT / source, folder / target)
        elif instruction == "RUN":
            subprocess.run(argument, shell=True, check=True, cwd=folder, env=variables)
        elif instruction not in ("", "#"):
            rest[instruction] = argument
    assert set(rest) == {"FROM", "USER", "EXPOSE", "HEALTHCHECK", "CMD"}
    user = {"user": int(rest["USER"])} if os.getuid() == 0 else {}  # root could write anywhere
    return {"cwd": folder, "env": variables | {"HOME": str(folder)}, **user}, rest


def test_the_image_starts_read_only_with_its_kernels_ready(image):
    port = free_port()
    options, instructions = replay(image, port)
    assert int(instructions["USER"]) != 0
    subprocess.run(["chmod", "-R", "a-w", options["cwd"]], check=True)
    health_check = json.loads(instructions["HEALTHCHECK"].partition("CMD")[2])
    assert subprocess.run(health_check, stderr=subprocess.DEVNULL, **options).returncode == 1
    with serving(json.loads(instructions["CMD"]), port, **options):
        assert subprocess.run(health_check, **options).returncode == 0
    assert subprocess.check_output(["python", "-c", COUNT_COMPILATIONS], **options).strip() == b"0"
