"""The `mixcore` command: start the app, fit a file, or compile the kernels."""

import argparse
import json
import sys
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NoReturn

from mixcore._shared.errors import InputError
from mixcore.analysis.dataset import Selection, select
from mixcore.analysis.exports import exports, figure_files, summary
from mixcore.analysis.methods import METHODS
from mixcore.analysis.samples import APP_FOLDER
from mixcore.analysis.settings import Origin, Settings, build
from mixcore.analysis.source import Source
from mixcore.analysis.warmup import WARM_UPS
from mixcore.tables.reading import MAX_BYTES

_SELECTION_FLAGS = ("frequency", "known", "subsample", "axes", "log")
_OPTION_FLAGS = ("n_components", "delta", "family", "constant", "seed")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(message)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="mixcore", description="With no command, start Mixture Explorer.")
    parser.add_argument("--port", type=int, help="default: 8501, or the next that is free")
    parser.add_argument("--address", default="localhost", help="0.0.0.0 serves other machines")
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    commands = parser.add_subparsers(dest="command")
    commands.add_parser("compile", help="compile the kernels now, so that no visitor waits for it")
    fit = commands.add_parser("fit", help="fit a file and print the summary as JSON")
    fit.add_argument("file", type=Path, metavar="FILE")
    fit.add_argument("--method", choices=list(METHODS), help="needed unless --settings names it")
    fit.add_argument("--columns", nargs="+", metavar="NAME", help="default: the numeric ones")
    fit.add_argument("--settings", type=Path, metavar="FILE", help="saved settings; flags win")
    fit.add_argument("--out", type=Path, metavar="DIR", help="write the exports here")
    fit.add_argument("--frequency", metavar="NAME", help="a column of frequencies")
    fit.add_argument("--known", metavar="NAME", help="npmle: errors, exposures or trials by row")
    fit.add_argument("--log", action="store_true", default=None, help="fit the logarithms")
    fit.add_argument("--subsample", type=int, metavar="N", help="fit a seeded sample of the rows")
    fit.add_argument("--axes", type=int, metavar="N", help="fit the first principal axes")
    fit.add_argument("--n-components", type=int, metavar="K", help="npem, gaussian, logconcave")
    fit.add_argument("--seed", type=int, help="npem, gaussian, logconcave")
    fit.add_argument("--delta", type=float, help="sieve: the nearest level is used")
    fit.add_argument("--family", help="npmle: poisson, binomial, normal or exponential")
    fit.add_argument("--constant", type=float, help="npmle: one value in place of --known")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    try:
        arguments = _parser().parse_args(argv)
        if arguments.command == "fit":
            print(json.dumps(_fit(arguments), indent=2))
        elif arguments.command == "compile":
            for warm_up in WARM_UPS.values():
                warm_up()
        else:
            _serve(arguments)
    except (InputError, OSError) as error:
        print(f"mixcore: {' '.join(str(error).split())}", file=sys.stderr)
        return 2
    return 0


def _serve(arguments: argparse.Namespace) -> None:
    from streamlit.web.cli import main as streamlit

    flags = [f"--server.address={arguments.address}", "--browser.gatherUsageStats=false"]
    flags += [f"--server.port={arguments.port}"] * (arguments.port is not None)
    flags += ["--server.headless=true"] * arguments.no_browser
    streamlit(["run", str(APP_FOLDER / "app.py"), *flags], prog_name="streamlit")


def _read(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(MAX_BYTES + 1)  # one byte more is enough for the reader to refuse


def _given(arguments: argparse.Namespace, names: Sequence[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def _settings(arguments: argparse.Namespace) -> Settings:
    if arguments.settings is not None:
        saved = Settings.from_json(_read(arguments.settings))
        if arguments.method not in (None, saved.method):
            raise InputError(f"The settings are for {saved.method}, not {arguments.method}.")
    elif arguments.method is None:
        raise InputError(f"Give --method ({', '.join(METHODS)}) or --settings.")
    else:
        options = METHODS[arguments.method].options_type()
        saved = Settings(arguments.method, Origin(), Selection(), options)
    selection = {**asdict(saved.selection), **_given(arguments, ("columns", *_SELECTION_FLAGS))}
    options = {**asdict(saved.options), **_given(arguments, _OPTION_FLAGS)}
    return replace(
        saved, selection=build(Selection, selection), options=build(type(saved.options), options)
    )


def _fit(arguments: argparse.Namespace) -> dict[str, Any]:
    settings = _settings(arguments)
    source = Source.read(arguments.file.name, _read(arguments.file), settings.data.reading)
    selection, method = settings.selection, METHODS[settings.method]
    columns, frequency = source.usual_columns()
    if not selection.columns:
        taken = (*selection.extras, selection.groups)
        selection = replace(selection, columns=tuple(c for c in columns if c not in taken))
    if arguments.settings is None and selection.columns == columns and selection.frequency is None:
        selection = replace(selection, frequency=frequency)
    data = select(source, selection, allow_missing=method.allows_missing)
    analysis = method(data, settings.options)
    result = summary(analysis)
    result["frequency"] = selection.frequency
    result["warnings"] += filter(None, [settings.mismatch(source), *source.table.notes])
    if arguments.out is not None:
        charts = analysis.figures()
        files = exports(analysis, source, charts, Settings.of(analysis, source))
        _write(arguments.out, files | figure_files(charts), arguments.file)
    return result


def _write(folder: Path, files: dict[str, Any], original: Path) -> None:
    if any((folder / name).resolve() == original.resolve() for name in files):
        raise InputError(f"An export would overwrite {original}. Choose another folder for --out.")
    folder.mkdir(parents=True, exist_ok=True)
    for name, make in files.items():
        (folder / name).write_bytes(make())
