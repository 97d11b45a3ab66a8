"""`mixcore fit`: a file and flags in, a summary and exports out."""

import argparse
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from mixcore._shared.cautions import with_code
from mixcore._shared.errors import InputError
from mixcore._shared.parsing import build, hints_of, typed
from mixcore._shared.validation import require_choice
from mixcore.analysis.followup.three_step import MOST_COMPARED, asked_of
from mixcore.analysis.methods.base import Analysis, remembering
from mixcore.analysis.naming import present
from mixcore.analysis.overview import chosen_scales, overview_rows
from mixcore.analysis.presentation import Presentation
from mixcore.analysis.registry import METHODS, OVERVIEW
from mixcore.analysis.steering import UNAPPLIED
from mixcore.datasets.dataset import select
from mixcore.datasets.roles import USUAL_COLUMNS, questions, usual_selection
from mixcore.datasets.selection import ITEM_TYPES, Selection
from mixcore.datasets.source import Source
from mixcore.datasets.usable import require_columns
from mixcore.exports.figures import all_figures
from mixcore.exports.files import exports, figure_files, summary, too_large
from mixcore.exports.report.estimates import resampled
from mixcore.exports.settings import READING, Settings
from mixcore.tables.meaning import Question
from mixcore.tables.reading import MAX_BYTES

# Every other flag is a field of the selection, a keyword of the reader, or an option of the method.
_COMMAND_FLAGS = ("command", "port", "address", "no_browser", "file", "method", "settings", "out")


def _read(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(MAX_BYTES + 1)  # one byte more is enough for the reader to refuse


def _take(flags: dict[str, Any], names: Sequence[str]) -> dict[str, Any]:
    return {name: flags.pop(name) for name in names if name in flags}


def _method(arguments: argparse.Namespace, saved: Settings | None) -> str:
    if saved is not None:
        if arguments.method not in (None, saved.method):
            raise InputError(f"The settings are for {saved.method}, not {arguments.method}.")
        return saved.method
    if arguments.method is None:
        return OVERVIEW.name
    return require_choice(arguments.method, "--method", METHODS)


def _refuse_foreign_flags(flags: dict[str, Any], method: str, options_type: type) -> None:
    for name in flags:
        if name not in hints_of(options_type):
            flag = "labels" if name == "known_labels" else name.replace("_", "-")
            raise InputError(
                f"--{flag} does not apply to --method {method}. 'mixcore fit --help' says which "
                "methods take each flag."
            )


def fit_file(arguments: argparse.Namespace) -> dict[str, Any]:
    saved = arguments.settings and Settings.from_json(_read(arguments.settings))
    method_name = _method(arguments, saved)
    method = METHODS[method_name].description
    flags = {name: value for name, value in vars(arguments).items() if name not in _COMMAND_FLAGS}
    reading, refused = _take(flags, READING), dict.fromkeys(flags.pop("without", ()))
    items = {name: kind for kind in ITEM_TYPES for name in flags.pop(kind, ())}
    chosen = typed(Selection, refused | _take(flags, [*hints_of(Selection)]))
    steers = method is OVERVIEW.description and not {"n_components", "edits"}.isdisjoint(flags)
    if steers and "n_components" in flags:  # saved edits belong to the saved count
        flags = {"edits": "", "made_for": ""} | flags
    if "covariates" in flags and "covariates" not in hints_of(method.options_type):
        flags["effects_of"] = [*flags.pop("covariates"), *flags.get("effects_of", ())]
    wanted = typed(Presentation, _take(flags, ("effects_of", "outcomes")))
    _refuse_foreign_flags(flags, method_name, method.options_type)
    beside = [*flags.get("covariates", ()), *(name for own in wanted.values() for name in own)]
    if "columns" in chosen:
        flags = method.options_for(chosen["columns"], flags) | flags
    if saved:
        reading = saved.data.reading | reading
        chosen = saved.selection.overridden(chosen)
        flags = asdict(saved.options) | flags
    options: Any = build(method.options_type, flags)
    source = Source.read(arguments.file.name, _read(arguments.file), reading)
    require_columns(source.table.frame, [*Selection(**chosen).columns, *items, *beside])
    most = USUAL_COLUMNS if saved else method.most_columns(len(source.table.frame))
    selection = usual_selection(source, chosen, most)
    if "columns" not in chosen and set(beside) & set(selection.columns):
        chosen["columns"] = tuple(name for name in selection.columns if name not in beside)
        selection = usual_selection(source, chosen, most)
    if items:
        columns = tuple(dict.fromkeys([*selection.columns, *items]))
        chosen |= {"columns": columns, "types": tuple((dict(selection.types) | items).items())}
        selection = usual_selection(source, chosen, most)
    method = method.variant(options, selection)
    if not saved and selection.subsample is None:
        selection = replace(selection, subsample=method.most_rows(source, selection))
    if method.follows_scales and selection.scale == "auto" and not selection.log:
        scales = chosen_scales(select(source, *overview_rows(source, selection)), remembering())
        selection = replace(selection, scale=scales)
    analysis = method.analysis(method.rows(source, selection, options), options)
    if steers and (refused_choice := with_code(analysis.objections(), UNAPPLIED)):
        raise InputError(refused_choice[0])
    if saved or wanted:
        present(
            analysis, source, replace(saved.presentation if saved else Presentation(), **wanted)
        )
    result = summary(analysis)
    _add_three_step(result, analysis, source)
    result["warnings"] += filter(None, [saved and saved.mismatch(source), *source.table.notes])
    asked = () if saved else questions(source, chosen)
    result["questions"] = [*map(_described, asked)]
    result["warnings"] += map(_as_warning, asked)
    if arguments.out is not None:
        with suppress(InputError):  # the report says why there are no intervals
            analysis.bootstrap = resampled(analysis)
        charts = analysis.figures()
        files = exports(analysis, source, charts, Settings.of(analysis, source))
        for name, advice in too_large(analysis, source).items():
            del files[name]
            result["warnings"].append(advice)
        _write(
            arguments.out,
            files | figure_files(all_figures(analysis, source, charts)),
            arguments.file,
        )
    return result


def _add_three_step(result: dict[str, Any], analysis: Analysis[Any], source: Source) -> None:
    chosen, parts = analysis.presentation, asked_of(analysis, source)
    for part in parts:
        if failure := part.failure():
            result["warnings"].append(failure)
        else:
            records = part.exported().to_json(orient="records", double_precision=15)
            result[part.stem.replace("-", "_")] = json.loads(records)  # with null for no estimate
            result["warnings"] += part.notes()
    used = {name for part in parts for name in part.names}
    result["warnings"] += [
        f"'{name}' was not compared with the groups. That needs a column of numbers or categories "
        f"with no other role, and from 2 to {MOST_COMPARED} groups."
        for name in dict.fromkeys([*chosen.effects_of, *chosen.outcomes])
        if name not in used
    ]


def _flags(question: Question) -> dict[str, str]:
    typed = {f"Give the {question.field}": question.flag} if question.flag else {}
    return typed | {answer.label: answer.flag for answer in question.answers}


def _described(question: Question) -> dict[str, Any]:
    answers = [{"answer": label, "flag": flag} for label, flag in _flags(question).items()]
    return {"question": question.text, "column": question.column, "answers": answers}


def _as_warning(question: Question) -> str:
    return f"{question.text} Answer with {', or '.join(_flags(question).values())}."


def _write(folder: Path, files: dict[str, Any], original: Path) -> None:
    if any((folder / name).resolve() == original.resolve() for name in files):
        raise InputError(f"An export would overwrite {original}. Choose another folder for --out.")
    folder.mkdir(parents=True, exist_ok=True)
    for name, make in files.items():
        (folder / name).write_bytes(make())
