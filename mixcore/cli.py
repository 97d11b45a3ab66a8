"""The `mixcore` command: start the app, fit a file, or compile the kernels."""

import argparse
import gc
import io
import json
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn

from mixcore._shared.errors import InputError
from mixcore._shared.folders import APP_FOLDER
from mixcore.analysis.compiling import compile_all
from mixcore.analysis.registry import METHODS
from mixcore.fit_flags import add_flag_groups


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(message)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="mixcore", description="With no command, start the Mixture Explorer app.")
    add = parser.add_argument
    add("--port", type=int, help="the port to serve on (default: 8501, or the next free one)")
    add(
        "--address",
        default="localhost",
        help="the address to serve on (default: localhost). Use 0.0.0.0 to serve other machines",
    )
    add("--no-browser", action="store_true", help="do not open a browser")
    commands = parser.add_subparsers(dest="command")
    commands.add_parser(
        "compile", help="compile the numerical code now, so that no user has to wait for it"
    )
    _add_fit(commands)
    return parser


def _add_fit(commands: Any) -> None:
    """Each flag is named for its setting, and is absent from the result unless it is given."""
    fit = commands.add_parser(
        "fit",
        help="fit a mixture model to a file, and print a summary as JSON",
        usage="mixcore fit FILE [options]",
        description="Fit a mixture model to a table, and print a summary as JSON. Whatever you do "
        "not specify is guessed as in the app, and the summary's warnings say how. "
        "NAME is the name of a column.",
        argument_default=argparse.SUPPRESS,
    )
    fit.set_defaults(method=None, settings=None, out=None)
    add = fit.add_argument
    add(
        "file",
        type=Path,
        metavar="FILE",
        help="a CSV, text, Excel, ODS, Parquet, SPSS, Stata or FCS file",
    )
    methods = ", ".join(f"{name} ({method.menu})" for name, method in METHODS.items())
    add("--method", help=f"one of {methods}. The default is the first")
    add(
        "--settings",
        type=Path,
        metavar="FILE",
        help="repeat the analysis in a saved settings.json. Other flags override it",
    )
    add(
        "--out",
        type=Path,
        metavar="DIR",
        help="write the report, tables and figures to this folder",
    )
    add_flag_groups(fit)


def _escape_unwritable() -> None:
    """A pipe on Windows uses a code page, which cannot encode most letters in a column's name."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def main(argv: Sequence[str] | None = None) -> int:
    """Each command loads only what it needs, so that the server starts at once."""
    _escape_unwritable()
    try:
        arguments = _parser().parse_args(argv)
        if arguments.command == "fit":
            _fit(arguments)
        elif arguments.command == "compile":
            compile_all()
        else:
            _serve(arguments)
    except (InputError, OSError) as error:
        print(f"mixcore: {' '.join(str(error).split())}", file=sys.stderr)
        return 2
    return 0


def _fit(arguments: argparse.Namespace) -> None:
    """Importing creates many objects that never die, so the garbage collector skips them."""
    if "mixcore.batch" not in sys.modules:
        gc.disable()
        try:
            import_module("mixcore.batch")
        finally:
            gc.freeze()
            gc.enable()
    from mixcore.batch import fit_file

    print(json.dumps(fit_file(arguments), indent=2))


def _serve(arguments: argparse.Namespace) -> None:
    from streamlit.web.cli import main as streamlit

    flags = [f"--server.address={arguments.address}", "--browser.gatherUsageStats=false"]
    flags += [f"--server.port={arguments.port}"] * (arguments.port is not None)
    flags += ["--server.headless=true"] * arguments.no_browser
    streamlit(["run", str(APP_FOLDER / "app.py"), *flags], prog_name="streamlit")
