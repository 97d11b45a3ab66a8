"""The Overview: is there more than one population?"""

from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mixcore._shared.arrays import Bools, Ints
from mixcore._shared.cautions import Caution
from mixcore._shared.errors import InputError
from mixcore._shared.intervals import Intervals
from mixcore._shared.parsing import GroupCount
from mixcore._shared.phrases import counted
from mixcore._shared.scales import RAW, Scale
from mixcore._shared.tasks import Callback
from mixcore.analysis import stability_wording, steering
from mixcore.analysis.group_colours import carried_colours
from mixcore.analysis.inside import MOST_STEPS, Enclosure, Step
from mixcore.analysis.layers import layer_of
from mixcore.analysis.methods import model_names as names
from mixcore.analysis.methods import overview_assumptions, overview_checks, overview_method
from mixcore.analysis.methods.base import Analysis, Compute, call
from mixcore.analysis.methods.counting import SCHWARZ
from mixcore.analysis.methods.description import Description, practice_rows
from mixcore.analysis.methods.latent_classes import GOODMAN
from mixcore.analysis.methods.overview_of_truths import TRUTHS
from mixcore.analysis.overview import overview_of, usual_subsample
from mixcore.analysis.typical import typical_values
from mixcore.datasets.dataset import Dataset
from mixcore.datasets.rows import TableRows
from mixcore.datasets.selection import Accepts, Selection
from mixcore.datasets.source import Source
from mixcore.datasets.usable import asked_scales
from mixcore.finite import finite_mixture
from mixcore.groups import dip_test, explore, summary
from mixcore.groups.adequacy import Slices, slices_of
from mixcore.groups.dip import DipTest, dip_on
from mixcore.groups.finding import find_groups
from mixcore.groups.many import MOST_GROUPS
from mixcore.groups.result import GroupFit
from mixcore.inference.stability import Stability
from mixcore.logconcave import logconcave_mixture
from mixcore.plots.chart import Chart
from mixcore.plots.data_layer import DataLayer
from mixcore.plots.overview import can_separate, column_chart, draws_items, table_chart

_MOST_COLUMNS = 500
_FEWEST_DIPPED = 10
FEW_GROUPS = 10  # the slider offers every count up to this
_BEYOND, _MOST_UNBROKEN = 5, 15  # and as far above a suggestion that is no larger than this
# Past that, it offers only these counts and the neighbours of the suggestion.
_ROUND_COUNTS = (12, 15, 20, 25, 30, 40, 50, 60, 80, 100)


@dataclass(frozen=True)
class OverviewOptions:
    across: int | None = None  # the directions to draw; without both, those that part the groups
    up: int | None = None
    literal: bool = False  # take every value as exact, and look for no rounding, limit or pile
    n_components: GroupCount | None = None  # None takes our suggestion
    edits: str = ""  # merges and splits after that, as `analysis/steering.py` writes them
    made_for: str = ""  # a mark of the data that those two were chosen on; without one, any data
    inside: tuple[Step, ...] = ()  # the groups that were looked inside before that, outermost first


class OverviewAnalysis(Analysis[OverviewOptions]):
    method, title = "explore", "Overview"
    citations: tuple[str, ...] = (
        "Hennig, C. (2010). Methods for merging Gaussian mixture components. Advances in Data "
        "Analysis and Classification, 4, 3–34.",
        "Ray, S. and Lindsay, B. G. (2005). The topography of multivariate normal mixtures. Annals "
        "of Statistics, 33, 2042–2065.",
        "Hartigan, J. A. and Hartigan, P. M. (1985). The dip test of unimodality. Annals of "
        "Statistics, 13, 70–84.",
        SCHWARZ,
        "Walther, G. (2002). Detecting the presence of mixing with multiscale maximum likelihood. "
        "Journal of the American Statistical Association, 97, 508–513.",
    )
    most_described = MOST_GROUPS
    fit: GroupFit
    stability: Stability | None = None  # set by whoever has measured it, before anything is said

    def _fit(self) -> GroupFit:
        """Leaves in `options` only those choices that were applied."""
        self.enclosure: Enclosure | None = None
        refusal = self._enter() if self.options.inside else None
        asked = self.options
        self.suggested = self._search()
        marks = asked.made_for, self.mark if asked.n_components or asked.edits else ""
        self.steered = done = steering.steer(
            self.suggested, asked.n_components, asked.edits, marks, self._cached_choice
        )
        self.options = replace(asked, **self.choosing(done.count, done.edits))
        self.steered = replace(done, refusal=refusal or done.refusal)
        if self.suggested.classes is not None:
            has_measurements = done.fit.treatment is None or done.fit.treatment.measurements
            self.citations = (GOODMAN, *(self.citations if has_measurements else [SCHWARZ]))
        return done.fit

    def _enter(self) -> Caution | None:
        """Narrows `data` to the last group in `inside`. If it cannot, it stays outside that."""
        *before, (group, count, edits, mark) = self.options.inside[:MOST_STEPS]
        outer = self.with_options(
            n_components=count, edits=edits, made_for=mark, inside=tuple(before)
        )
        try:
            if mark not in ("", outer.mark) or outer.steered.refusal:
                raise InputError("It was chosen for other rows, columns or settings.")
            self.enclosure = Enclosure(outer, group - 1)
            self.data = outer.cached((outer.fit_key, "inside", group), self._enclosed_rows)
            self._search()
        except InputError as error:
            self.data, self.enclosure, self.options = outer.data, outer.enclosure, outer.options
            return Caution(steering.UNAPPLIED, f"We could not look inside group {group}. {error}")
        return None

    def _enclosed_rows(self, _: Callback) -> Dataset:
        assert self.enclosure is not None
        return self.enclosure.dataset()

    def with_options(self, compute: Compute | None = None, **changes: Any) -> "OverviewAnalysis":
        options = replace(self.options, **changes)
        return OverviewAnalysis(self.given, options, compute or self._compute)

    def entering(self, group: int) -> dict[str, Any]:
        """The options that look inside this group, which counts from 0."""
        step = group + 1, self.steered.count, self.steered.edits, self.mark
        return self.choosing(None) | {"inside": (*self.options.inside, step)}

    def covers(self, rows: TableRows) -> Bools:
        return super().covers(rows) if self.enclosure is None else self.enclosure.holds(rows)

    @property
    def counts(self) -> list[int]:
        """Those to offer: well beyond our suggestion, with the other reading and the user's own."""
        ours, rival = self.suggested.n_components, self.suggested.rival
        offered = {*range(1, FEW_GROUPS + 1), *range(1, ours + _BEYOND + 1)}
        if ours > _MOST_UNBROKEN:
            round_ones = (k for k in _ROUND_COUNTS if k <= 1.5 * ours)
            offered = {*range(1, FEW_GROUPS + 1), *round_ones, *range(ours - 2, ours + 3)}
        most = min(MOST_GROUPS, max(ours, len(self.data.raw)))
        others = [self.fit.n_components, *([] if rival is None else [len(rival.weights)])]
        return sorted({*(k for k in offered if k <= most), *others})

    @property
    def colours(self) -> Ints:
        return self.cached((self.fit_key, "colours"), lambda _: carried_colours(self._lineage()))

    def _lineage(self) -> list[GroupFit]:
        """The fits that lead from our suggestion to this one, a count or an edit at a time."""
        fits, ours, count = [self.suggested], self.suggested.n_components, self.steered.count
        if count is not None:
            between = [k for k in self.counts if min(ours, count) < k < max(ours, count)]
            if ours > _MOST_UNBROKEN and count <= FEW_GROUPS:  # the large counts are slow to fit
                between = [k for k in between if k <= FEW_GROUPS]
            for k in [*(between if ours < count else reversed(between)), count]:
                with suppress(InputError):
                    fits.append(self.at_count(k))
        edits = self.steered.edits.split("_") if self.steered.edits else []
        for n_done in range(1, len(edits) + 1):
            done = "_".join(edits[:n_done])
            fits.append(steering.steer(fits[0], count, done, ("", ""), self._cached_choice).fit)
        return fits

    def _cached_choice(self, key: Hashable, work: Callable[[Callback], GroupFit]) -> GroupFit:
        return self.cached((self.options.literal, "chosen", key), work)

    @property
    def mark(self) -> str:
        return steering.mark_of(self.data, self.options.literal)

    def at_count(self, count: int) -> GroupFit:
        """Our best grouping with so many groups, without the user's edits."""
        return steering.at_count(self.suggested, count, self._cached_choice)

    def choosing(self, count: int | None, edits: str = "") -> dict[str, Any]:
        """The options that ask for this count and these edits, on these data alone."""
        mark = self.mark if count or edits else ""
        return {"n_components": count, "edits": edits, "made_for": mark}

    def editing(self, *groups: int) -> dict[str, Any]:
        """The same for a further merge of two of the groups, or split of one. They count from 0."""
        return self.choosing(self.steered.count, steering.with_edit(self.steered.edits, *groups))

    def _search(self) -> GroupFit:
        data, literal = self.data, self.options.literal
        if not literal and data.transform.projection is None:
            return overview_of(data, self._compute)
        return self.cached(
            literal,
            lambda progress: find_groups(
                data.rows.sample(),
                self._scale,
                literal=literal,
                types=data.told_types,
                progress=progress,
            ),
        )

    @property
    def _scale(self) -> Any:
        """Principal axes come with their scales applied."""
        return (
            "auto" if self.data.transform.projection else self.data.selection.scale_argument("auto")
        )

    @property
    def fit_key(self) -> Hashable:
        return self.options.literal, self.steered.count, self.steered.edits

    def code(self) -> list[str]:
        return [*self.fitting_code(), "print(fit.summary)"]

    def fitting_code(self) -> list[str]:
        outer = [] if self.enclosure is None else self.enclosure.code()
        own = [
            line for line in self._search_code() if not (line.startswith("from ") and line in outer)
        ]
        return [*outer, *own, *steering.as_code(self.fit)]

    def _search_code(self) -> list[str]:
        data = self.data
        # Beside ranges, the script has to give words as codes.
        types = data.told_types | (data.item_types if data.raw.ranges is not None else {})
        if self._scale == "auto" and not self.options.literal and not types:
            return [f"fit = {call('explore', 'x')}"]
        told = f"x, {self._scale!r}, literal={self.options.literal}, sample_weight=weights"
        told += f", types={types!r}" if types else ""
        return ["from mixcore.groups import explore_on", f"fit = explore_on({told})"]

    # What is said.

    def finding(self) -> str:
        return " ".join(self.answer)

    @property
    def answer(self) -> tuple[str, str]:
        verdict, why = self.cached((self.fit_key, "answer"), lambda _: summary.answer(self.fit))
        place = "" if self.enclosure is None else f"Inside {self.enclosure.title}. "
        return place + verdict, why

    def conclusion(self) -> str:
        if not self.fit.choices:
            return self.finding()
        said = self.finding().removesuffix(summary.suggestion(self.fit)).strip()
        return said.replace(summary.AS_CHOSEN, "", 1)

    def decisions(self) -> list[str]:
        return [steering.in_words(self.steered) or super().decisions()[0]]

    @property
    def rival(self) -> str | None:
        return summary.rival_reading(self.fit)

    def remarks(self) -> list[str]:
        said = self.cached((self.fit_key, "remarks"), lambda _: summary.remarks(self.fit))
        is_ours_too = self.steered.is_chosen and not self.fit.choices
        agreed = "You chose this number of groups, and it is also our suggestion." * is_ours_too
        return [*said, *filter(None, [agreed, self.rival])]

    def assurance(self) -> str:
        first = self.suggested.search.first or self.suggested
        model = first.searched.model
        tried, count = counted(len(model.candidates), "model"), model.n_components
        name = f"{names.model_name(model)}, with {counted(count, 'component')}"
        said = f"We tried {tried} and kept this one: {name}."
        if first is not self.fit:
            return f"{said} That model was the starting point for the groups shown."
        if count > first.n_components:
            return f"{said} One group can consist of several components."
        return said

    @property
    def scales(self) -> tuple[Scale, ...]:
        """Those that normal and t components are on. Other shapes need none."""
        return self.data.scales if self.data.transform.rescales else self.fit.fitted_scales

    @property
    def required_scales(self) -> tuple[Scale, ...]:
        return asked_scales(self.data.selection)

    def scale_sentence(self) -> str:
        return overview_assumptions.on_scales(self.fit)

    def recording_sentences(self) -> list[str]:
        return overview_assumptions.on_recording(self.fit, self.data)

    def treatment_table(self) -> pd.DataFrame:
        return pd.DataFrame(self.fit.treatments.items(), columns=["Column", "Fitted as"])

    def objections(self) -> list[str]:
        weak = None
        if (found := self.stability) is not None:
            weak = stability_wording.weakness(self.fit, found, self.group_names)
        return [*filter(None, [self.steered.refusal, weak, overview_checks.misfit(self)])]

    @property
    def needs_skew_check(self) -> bool:
        """One skewed population was among the models, so it needs no check of its own."""
        return False

    @property
    def checked_columns(self) -> list[int]:
        """Those with a point mass, or with ranges beside other columns, cannot be sliced."""
        fit = self.fit
        skipped = set(fit.treatment.masses if fit.treatment else ())
        if fit.data.ranges is not None:
            skipped.update(np.flatnonzero((fit.data.cell_states == 1).any(axis=0)).tolist())
        return [column for column in self.telling_measurements if column not in skipped][:3]

    @property
    def _measurements(self) -> tuple[int, ...]:
        treatment = self.fit.treatment
        return treatment.measurements if treatment else tuple(range(self.fit.data.n_columns))

    @property
    def telling_measurements(self) -> list[int]:
        measured = set(self._measurements)
        return [column for column in summary.telling_columns(self.fit) if column in measured]

    def slices(self, column: int) -> Slices:
        return self.cached(
            (self.fit_key, "slices", column), lambda _: slices_of(self.fit.model, column)
        )

    def dip(self) -> DipTest | None:
        sample = self.fit.data
        closed = slice(None) if sample.bounds is None else np.isfinite(sample.bounds).all(axis=1)
        if sample.n_columns > 1 or sample.weights[closed].sum() < max(
            _FEWEST_DIPPED, sample.total / 2
        ):
            return None
        scale = self.fit.plainest_scale(0) if self.fit.recording.pile is None else RAW
        return self.cached((self.fit_key, "dip"), lambda _: dip_on(sample, scale))

    def outliers(self) -> Ints:
        return self.fit.outliers

    def recorded_limits(self) -> tuple[float | None, float | None]:
        return self.fit.recording.floor, self.fit.recording.ceiling

    def outlier_table(self) -> pd.DataFrame:
        rows = self.data.raw[self.fit.outliers].labelled
        return rows.set_axis(pd.Index(rows.index + 1, name="Row")).reset_index(
            allow_duplicates=True
        )

    def details(self) -> dict[str, Any]:
        fit, dip = self.fit, self.dip()
        return {
            "evidence": fit.evidence,
            "summary": fit.summary,
            **steering.as_json(self.steered),
            "inside_groups": [step[0] for step in self.options.inside],
            "separation": fit.separation,
            "outlier_rows": (self.data.x.index[fit.outliers] + 1).tolist(),
            "treatments": fit.treatments,
            "scales": [scale.name for scale in self.fit.fitted_scales],
        } | ({} if dip is None else {"dip": dip.statistic, "dip_p_value": dip.p_value})

    def _describe(self) -> dict[str, Any]:
        return typical_values(self.fit, list(self.data.x))

    def paragraph(self) -> str:
        said = [
            overview_method.on_measurements() if self._measurements else None,
            overview_method.on_items() if self.suggested.classes is not None else None,
            self.assurance(),
            overview_method.on_steadying(self.suggested),
            self.scale_sentence(),
            *self.recording_sentences(),
            steering.in_words(self.steered),
            overview_method.on_regrouping(self.fit),
        ]
        return " ".join(filter(None, said))

    def rules_table(self) -> pd.DataFrame | None:
        return overview_method.rules_table() if self._measurements else None

    # What is shown.

    @property
    def layer(self) -> DataLayer:
        scales = [self.fit.plainest_scale(j) for j in range(self.data.n_columns)]
        return self.cached((self.fit_key, "layer"), lambda _: layer_of(self.data).on_scales(scales))

    @property
    def can_separate(self) -> bool:
        """Whether there is a view that parts the groups better than two columns do."""
        return can_separate(self.fit)

    @property
    def draws_items(self) -> bool:
        return draws_items(self.fit)

    def chart(self) -> Chart:
        if self.data.n_columns == 1:
            return column_chart(layer_of(self.data), self.fit, self.colours)
        return table_chart(self.layer, self.fit, self.options.across, self.options.up, self.colours)

    def figures(self) -> list[Chart]:
        return [self.chart()]


class OverviewDescription(Description[OverviewAnalysis]):
    analysis, options_type = OverviewAnalysis, OverviewOptions

    def variant(self, options: OverviewOptions, selection: Selection) -> Description[Any]:
        return TRUTHS if selection.known is not None and selection.n_fitted == 1 else self

    def accepts(self, options: OverviewOptions) -> Accepts:
        return Accepts(missing=True, intervals=True, scales=True, items=True)

    def most_columns(self, n_rows: int) -> int:
        return _MOST_COLUMNS

    def most_rows(self, source: Source, selection: Selection) -> int | None:
        return usual_subsample(source, selection)

    def warm_up(self) -> None:
        rows = np.exp(practice_rows(60, 2) / 3)
        for x in (rows[:, 0], rows, Intervals(rows[:, 0], rows[:, 0] + 0.1)):
            explore(x).predict(x)
        self.warm_up_last_part()

    def warm_up_last_part(self) -> None:
        """What `warm_up` reaches last, in reverse, for a second process to begin with."""
        column = np.exp(practice_rows(60, 1)[:, 0] / 3)
        logconcave_mixture(column, 1)
        dip_test(column)
        finite_mixture(np.arange(9) % 4, 1, family="poisson")

    def reason_to_try(self, data: Dataset) -> str:
        return "Start here: how many populations there are, with nothing to tune."

    def competes(self, data: Dataset) -> bool:
        return False


EXPLORE = OverviewDescription()
