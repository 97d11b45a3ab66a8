"""Starting another Python that imports what this one would."""

import os
import subprocess
import sys
from collections.abc import Mapping


def start_python(
    code: str, variables: Mapping[str, str] | None = None, pipes: int = subprocess.DEVNULL
) -> "subprocess.Popen[bytes]":
    """`-P` keeps the working folder off its path, where a user's file could shadow a module."""
    path = {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    return subprocess.Popen(
        [sys.executable, "-P", "-c", code],
        stdin=pipes,
        stdout=pipes,
        stderr=subprocess.DEVNULL,
        env={**os.environ, **(variables or {}), **path},
    )
