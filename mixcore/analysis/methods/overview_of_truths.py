"""The Overview of rows with known errors, trials or exposures: it asks about their true values."""

from dataclasses import replace
from typing import Any

import numpy as np

from mixcore._shared.cautions import Caution
from mixcore._shared.scales import LOG
from mixcore.analysis import true_wording
from mixcore.analysis.methods.base import Compute, remembering
from mixcore.analysis.methods.mixing import MIXING, MixingAnalysis, MixingDescription
from mixcore.analysis.methods.noise import MixingOptions
from mixcore.analysis.steering import UNAPPLIED
from mixcore.datasets.dataset import Dataset
from mixcore.groups.summary import NO_SIGN, in_words
from mixcore.plots.chart import Chart
from mixcore.plots.truths import rows_chart

_CLEARLY_ASSIGNED = 0.8  # the entropy of the fewest values, from which their rows lie apart
_MORE_EVEN = 0.8  # the spread of the relative errors, beside that of the errors


def _on_best_scale(data: Dataset, compute: Compute) -> Dataset:
    """Errors that grow with their values suit logarithms."""
    is_open = data.selection.scale_argument("auto") == "auto" and not data.transform.projection
    if not is_open or data.known is None or data.known_kind not in ("error", "variance"):
        return data
    if min(data.x.to_numpy().min(), data.known.min()) <= 0:
        return data
    errors, values = np.log(data.known), np.log(data.x.to_numpy()[:, 0])
    if not np.std(errors - values) < _MORE_EVEN * np.std(errors):
        return data
    return compute((data.key, "on logarithms"), lambda _: data.on_scales([LOG]))


class TruthsOverview(MixingAnalysis):
    method, title = "explore", "Overview"
    rival = None

    def __init__(self, data: Dataset, options: Any, compute: Compute | None = None) -> None:
        compute = compute or remembering()
        self._was_steered = options is not None and bool(options.n_components or options.edits)
        if self._was_steered:
            options = replace(options, n_components=None, edits="", made_for="")
        super().__init__(_on_best_scale(data, compute), options, compute)

    @property
    def noise_options(self) -> MixingOptions:
        return MixingOptions()

    @property
    def answer(self) -> tuple[str, str]:
        if self.truth.verdict != "several":
            return NO_SIGN, super().finding()
        count = in_words(len(self.truth.values))
        count = count.capitalize() if self.evidence == "separate" else f"Probably {count}"
        shares, why = true_wording.as_groups(self.truth, self._noun, self._scale)
        return f"{count} groups: {shares}.", why

    def finding(self) -> str:
        return " ".join(self.answer)

    @property
    def evidence(self) -> str:
        if self.truth.verdict != "several":
            return "one"
        return "separate" if self.truth.fewest.entropy > _CLEARLY_ASSIGNED else "overlapping"

    def assurance(self) -> str:
        return true_wording.evidence(self.truth)

    def remarks(self) -> list[str]:
        return [said for said in super().remarks() if said != self.assurance()]

    def objections(self) -> list[str]:
        text = (
            "Your choice of groups is not applied, because these rows have known errors, trials or "
            "exposures. The finite mixtures page fits a given number of groups to such rows."
        )
        return [*[Caution(UNAPPLIED, text)] * self._was_steered, *super().objections()]

    def scale_sentence(self) -> str:
        return f"Fitted on {self.data.scales[0].title}."

    def recording_sentences(self) -> list[str]:
        return []

    def details(self) -> dict[str, Any]:
        groups = {"n_components": self.n_clusters, "weights": self.table()["Weight"].tolist()}
        return super().details() | groups | {"evidence": self.evidence, "summary": self.finding()}

    def chart(self) -> Chart:
        return rows_chart(self.fit, self.clusters, self._along, self.truth)

    def figures(self) -> list[Chart]:
        return [self.chart(), *super().figures()]


class TruthsDescription(MixingDescription):
    analysis = TruthsOverview

    def kernels(self) -> str:
        return MIXING.kernels()

    def accepts(self, options: Any) -> Any:
        return MIXING.accepts(MixingOptions())


TRUTHS = TruthsDescription()
