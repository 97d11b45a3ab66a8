"""The groups' names in the view. They belong to the groups, so every page reads the same ones."""

from collections.abc import Sequence
from typing import Any

from mixcore._shared.parsing import hints_of
from mixcore.analysis.methods.base import Analysis
from mixcore.analysis.naming import anchored
from mixcore.analysis.presentation import Presentation
from mixcore.datasets.source import Source
from mixcore.web import view
from mixcore.web.controls import Controls


def chosen_presentation(controls: Controls) -> Presentation:
    hints = hints_of(Presentation)
    chosen = {name: controls.get(name) for name in hints}
    chosen["named"] = Controls(view.DATA, hints=hints).get("named")
    return Presentation(**{name: value for name, value in chosen.items() if value is not None})


def give_names(analysis: Analysis[Any], source: Source, names: Sequence[str]) -> None:
    view.forget(analysis.method, "names")
    view.choose(view.DATA, named=anchored(analysis, source, names))


def anchor_given_names(analysis: Analysis[Any], source: Source) -> None:
    """Names from a link or older settings go by position, and must follow their groups from now."""
    if analysis.renamed and not analysis.presentation.named:
        view.scope(view.DATA)["named"] = anchored(analysis, source, analysis.presentation.names)
        view.scope(analysis.method).pop("names", None)
