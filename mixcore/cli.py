"""The `mixcore` command: start the app, fit a file, or compile the kernels."""

import argparse
import gc
import io
import json
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn

from mixcore._shared.errors import InputError
from mixcore._shared.folders import APP_FOLDER
from mixcore._shared.parsing import typed_number
from mixcore.analysis.compiling import compile_all
from mixcore.analysis.registry import METHODS


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(message)


class _AddLimit(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, values: Any, flag: str | None = None) -> None:
        column, side, limit = values
        from mixcore._shared.validation import require_choice  # it loads numba

        require_choice(side, "The side in --limit-of", ("below", "above"))
        if re.fullmatch(r"[-+−]?[\d.,]+([eE][-+]?\d+)?", limit):
            limit = typed_number(limit)
        entry = column, side, None if limit == "none" else limit
        namespace.limits = [*getattr(namespace, "limits", ()), entry]


class _KnownLabels(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, values: Any, flag: str | None = None) -> None:
        namespace.groups, namespace.known_labels = values, True


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="mixcore", description="With no command, start Mixture Explorer.")
    parser.add_argument("--port", type=int, help="default: 8501, or the next that is free")
    parser.add_argument("--address", default="localhost", help="0.0.0.0 serves other machines")
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    commands = parser.add_subparsers(dest="command")
    commands.add_parser("compile", help="compile the kernels now, so that no visitor waits for it")
    _add_fit(commands)
    return parser


def _add_fit(commands: Any) -> None:
    """A flag has the name of the setting that it gives, and is absent unless it is given."""
    summary = "fit a file and print the summary as JSON"
    fit = commands.add_parser("fit", help=summary, argument_default=argparse.SUPPRESS)
    fit.set_defaults(method=None, settings=None, out=None)
    fit.add_argument("file", type=Path, metavar="FILE")
    fit.add_argument("--method", help=f"{', '.join(METHODS)}; by default the first")
    fit.add_argument("--columns", nargs="+", metavar="NAME", help="default: measurements or items")
    fit.add_argument("--categorical", nargs="+", metavar="NAME", help="fit these as categories")
    fit.add_argument("--ordinal", nargs="+", metavar="NAME", help="and these as ordered ones")
    fit.add_argument("--settings", type=Path, metavar="FILE", help="saved settings; flags win")
    fit.add_argument("--out", type=Path, metavar="DIR", help="write the exports here")
    fit.add_argument("--frequency", metavar="NAME", help="a column of frequencies")
    fit.add_argument("--known", metavar="NAME", help="errors, exposures or trials by row")
    fit.add_argument("--log", action="store_true", help="fit the logarithms")
    fit.add_argument("--scale", help="none, log, sqrt, logit, arcsinh, arcsinh5 or auto")
    fit.add_argument("--weights", metavar="NAME", help="a column of survey weights")
    fit.add_argument("--total", type=float, metavar="N", help="if the frequencies are shares of N")
    fit.add_argument("--missing", type=float, nargs="+", metavar="CODE", help="such as -99")
    fit.add_argument(
        "--keep-codes", dest="codes", action="store_const", const=[], help="fit a guessed -99 too"
    )
    fit.add_argument("--known-as", metavar="KIND", help="error, variance, trials or exposure")
    fit.add_argument(
        "--error-multiple", type=float, metavar="M", help="2 for errors given as 2 sigma"
    )
    fit.add_argument("--error-df", type=float, metavar="DF", help="if the errors are estimates")
    fit.add_argument("--bounds", action=argparse.BooleanOptionalAction, help="read <0.5 and 8-10")
    fit.add_argument(
        "--flag", metavar="NAME", help="a column that marks the values that are limits"
    )
    fit.add_argument("--flag-marks", metavar="SIDE", help="below, above, 'not below', 'not above'")
    fit.add_argument("--flag-value", metavar="LABEL", help="the label that flags a row, such as S")
    fit.add_argument(
        "--distinct", action=argparse.BooleanOptionalAction, help="count repeated rows once"
    )
    fit.add_argument("--limit", type=float, metavar="X", help="what words such as ND stand for")
    fit.add_argument("--limit-side", metavar="SIDE", help="below or above")
    fit.add_argument(
        "--limit-of",
        dest="limits",
        nargs=3,
        action=_AddLimit,
        metavar=("NAME", "SIDE", "LIMIT"),
        help="for one column's words, below or above: a number, a column or none; repeatable",
    )
    fit.add_argument("--upper", metavar="NAME", help="a column of the classes' upper limits")
    fit.add_argument("--classes", metavar="KIND", help="midpoints, upper, lower, dilutions, titres")
    fit.add_argument("--groups", metavar="NAME", help="known groups, to compare with")
    fit.add_argument("--keep-totals", action="store_true", help="fit rows that look like summaries")
    fit.add_argument(
        "--without",
        nargs="+",
        metavar="ROLE",
        help="refuse a guess: frequency, weights, classes, ...",
    )
    fit.add_argument(
        "--stack", action=argparse.BooleanOptionalAction, help="fit the columns as one"
    )
    fit.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    fit.add_argument("--header", type=_header, metavar="LINE", help="a line from 1, none or auto")
    fit.add_argument("--subsample", type=int, metavar="N", help="fit a seeded sample of the rows")
    fit.add_argument("--axes", type=int, metavar="N", help="fit the first principal axes")
    fit.add_argument(
        "--n-components", type=int, metavar="K", help="explore, npem, gaussian, logconcave"
    )
    fit.add_argument("--edits", help="explore: m1-3_s2 merges groups 1 and 3, then splits group 2")
    fit.add_argument("--seed", type=int, help="npem, gaussian, logconcave")
    fit.add_argument("--delta", type=float, help="sieve: the nearest level is used")
    fit.add_argument(
        "--family",
        help="npmle: poisson, negative_binomial, binomial, normal, exponential. gaussian: auto, "
        "normal, t, lognormal, gamma, weibull, beta, poisson, negative_binomial, categorical "
        "or ordinal. regression: normal, t, poisson or binomial",
    )
    fit.add_argument("--covariance", metavar="CODE", help="gaussian: auto, or EII to VVV, E or V")
    fit.add_argument(
        "--labels",
        action=_KnownLabels,
        metavar="NAME",
        help="gaussian: a column of known classes, blank where unknown",
    )
    fit.add_argument(
        "--covariates",
        nargs="+",
        metavar="NAME",
        help="columns that predict a row's group: fitted with the groups by gaussian and "
        "regression, and otherwise as --odds-ratios",
    )
    fit.add_argument(
        "--odds-ratios",
        dest="effects_of",
        nargs="+",
        metavar="NAME",
        help="covariates for adjusted odds ratios, by the three-step method",
    )
    fit.add_argument("--outcomes", nargs="+", metavar="NAME", help="give each group's means")
    fit.add_argument("--response", metavar="NAME", help="regression: --columns are its predictors")
    fit.add_argument("--subject", metavar="NAME", help="regression: its rows share a group")
    fit.add_argument("--curve", help="regression: straight, quadratic or spline")
    fit.add_argument("--random", help="regression: auto, none, intercept or slope")
    fit.add_argument("--branches", action="store_true", help="sieve: each branch is a group")
    fit.add_argument("--noise", action="store_true", help="gaussian: add a uniform background")
    fit.add_argument(
        "--bootstrap-test", action="store_true", help="gaussian: test each count against one fewer"
    )
    fit.add_argument("--size", type=float, help="npmle: of the negative binomial, if it is known")
    fit.add_argument("--constant", type=float, help="npmle: one value in place of --known")


def _header(text: str) -> int | str | None:
    return None if text == "none" else int(text) if text.isdecimal() else text


def _escape_unwritable() -> None:
    """A pipe on Windows has a code page, which lacks most of the letters that a name can hold."""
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
    """The libraries make many objects that all stay, so the garbage collector passes them by."""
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
