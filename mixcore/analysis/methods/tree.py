"""The mixture tree: a sieve, and one level of it."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mixcore._shared.arrays import Ints
from mixcore._shared.cautions import Caution
from mixcore._shared.results import Fit
from mixcore._shared.scales import Scale
from mixcore._shared.validation import require_positive
from mixcore.analysis import peak_wording
from mixcore.analysis.layers import layer_of
from mixcore.analysis.methods import tree_tables, tree_wording, wording
from mixcore.analysis.methods.base import Analysis, Result
from mixcore.analysis.methods.description import Description, practice_rows
from mixcore.analysis.methods.tree_growth import Growth, TreeOptions
from mixcore.analysis.sieve_inputs import Ranging
from mixcore.datasets.dataset import Dataset
from mixcore.datasets.selection import Accepts, Selection
from mixcore.datasets.source import Source
from mixcore.datasets.usable import asked_scales
from mixcore.mixing import MixingFit, refine, sieve
from mixcore.plots import density, gradient, scatter, tree
from mixcore.plots.chart import Chart
from mixcore.plots.hues import completed, group_owners, inherited, tree_hues

_MOST_WHOLE = 5000  # rows of several columns, of which the command line still grows a tree


def usual_rows(n_columns: int) -> int | None:
    """The most rows for which a whole tree is quick. One column goes through a summary."""
    return None if n_columns == 1 else 2000 if n_columns == 2 else 1000


class TreeAnalysis(Analysis[TreeOptions]):
    method, title = "sieve", "Mixture tree"
    citations = (wording.PILLA, wording.WANG)
    estimates_tails = False
    fit: MixingFit

    def _fit(self) -> MixingFit:
        options = self.options
        self.growth = growth = Growth(self.data, options, self.scales, self._compute)
        self.data, self.found = growth.data, growth.found
        self.path, self.choice = growth.path, growth.choice
        self.suggested = self._nearest(self.choice.delta if self.choice else 1.0)
        self.level = self.suggested if options.delta is None else self._nearest(options.delta)
        self.level_fit = self.path.fits[self.level]
        self._cannot_refine = options.refine and self.data.rows.bounds is not None
        if self._cannot_refine:
            self.options = replace(options, refine=False)
        if not self.options.refine:
            return self.level_fit
        return self.cached(self.fit_key, lambda progress: refine(self.level_fit, progress=progress))

    @property
    def required_scales(self) -> tuple[Scale, ...]:
        ranging = isinstance(self.data.transform, Ranging)
        return asked_scales(self.data.selection) if ranging else self.scales

    @property
    def is_transformed(self) -> bool:
        return self.data.transform.rescales or isinstance(self.data.transform, Ranging)

    def _nearest(self, delta: float) -> int:
        return int(np.abs(np.log(self.path.deltas / require_positive(delta, "delta"))).argmin())

    def for_path(self, key: Hashable, work: Callable[[], Result]) -> Result:
        """Cache something that depends on the path but not on the level."""
        return self.cached((self.growth.key, "path", key), lambda _: work())

    @property
    def fit_key(self) -> Hashable:
        return self.growth.key, self.level, self.options.refine, self.options.branches

    @property
    def hues(self) -> list[Ints]:
        """For each point of each level."""
        return self.for_path(
            ("hues", self.colouring),
            lambda: tree_hues(
                self.path, self.suggested, self._known_hues(), branches=self.options.branches
            ),
        )

    @property
    def colouring(self) -> Hashable:
        """All that `hues` depends on, beside the path."""
        return self.suggested, self.options.branches

    @property
    def _owners(self) -> Ints:
        """Each support point's group, in the fit's own order of groups."""
        return group_owners(self.fit, self.options.branches)

    def _known_hues(self) -> Ints | None:
        """For the groups at the suggested level, those of the Overview's that they overlap."""
        if self.found is None:
            return None
        fit, shown = self.path.fits[self.suggested], layer_of(self.data).shown
        theirs = self.found.posterior(self.given.rows[shown].values)
        ours = fit.memberships(fit.own_rows()[shown]) * fit.data.weights[shown, None]
        owners = group_owners(fit, self.options.branches)
        members = np.arange(owners.max() + 1)[:, None] == owners
        hues = inherited(members @ ours.T @ theirs, np.arange(theirs.shape[1]))
        return completed(hues, theirs.shape[1])

    @cached_property
    def _group_hues(self) -> Ints:
        """For the groups in the fit's own order."""
        owners, hues = self._owners, self.hues[self.level]
        if not self.options.refine:
            return hues[np.unique(owners, return_index=True)[1]]
        members = (np.arange(owners.max() + 1)[:, None] == owners) * self.fit.weights
        return completed(inherited(members @ self.level_fit.posterior(self.fit.centres), hues))

    @property
    def _order(self) -> Ints:
        """Groups are numbered by hue, so that each keeps its number as new ones split off."""
        return np.argsort(self._group_hues)

    @property
    def colours(self) -> Ints:
        return self._group_hues[self._owners]

    @property
    def clusters(self) -> Ints:
        return np.argsort(self._order)[self._owners]

    def row_results(self, fit: Fit, x: Any) -> dict[str, Any]:
        posterior, owners = fit.posterior(x), self.fit.peaks.owners
        points = posterior.argmax(axis=1)
        certainty = (posterior * (owners == owners[points, None])).sum(axis=1)
        peaks = {"peak": owners[points] + 1, "peak_probability": certainty}
        return peaks | {"support_point": points + 1}

    def details(self) -> dict[str, Any]:
        return {
            "delta": float(self.path.deltas[self.level]),
            "suggested_delta": self.choice and self.choice.delta,
            "n_clear_peaks": int(self.fit.groups.clear.sum()),
            "n_modes": len(self.fit.peaks.points),
            "max_gradient": self.fit.max_gradient,
            "groups": self.table().to_dict("records"),
        }

    def table(self) -> pd.DataFrame:
        table = tree_tables.branches_table if self.options.branches else tree_tables.groups_table
        return table(self.fit, self.data, self._order)

    def _describe(self) -> dict[str, Any]:
        fit, spreads = self.fit, np.linalg.norm(self.fit.factor, axis=1)
        tables = {"Centre": fit.means}
        tables["SD" if self.options.df is None else "Scale"] = np.tile(spreads, (len(fit.means), 1))
        under = np.bincount(fit.peaks.owners, fit.weights)[fit.peaks.owners]
        peaks = {"Peak": fit.peaks.owners + 1, "Weight of peak": under}
        return {**peaks, "In group": self.clusters + 1, **self._per_column(**tables)}

    def level_text(self, level: int) -> str:
        return tree_wording.level_text(self.path, level)

    def finding(self) -> str:
        scale = layer_of(self.data).directions[0].scale
        sigma = tree_wording.sigma(self.path, self.level)
        where = "Refined," if self.options.refine else f"At σ = {sigma}"
        if scale.name and self.data.n_columns == 1:
            where += f" on {scale.title},"
        if self.options.branches:
            return f"{where} {tree_wording.branches_found(self.fit, scale, self._order)}"
        return f"{where} the data show {peak_wording.peaks_found(self.fit, scale, self._order)}"

    def assurance(self) -> str:
        return wording.distance_from_maximum(self.fit)

    def inputs_text(self) -> str | None:
        """Where the tree was grown, if not on the values as they were given."""
        if self.found is None:
            return None
        return peak_wording.sieve_inputs(self.data.transform, list(self.data.raw.x), self.found)

    @property
    def warnings(self) -> tuple[str, ...]:
        refusal = "The level is not refined: that needs exact values, and some rows are ranges."
        return (
            (*self.fit.warnings, Caution("not_refined", refusal))
            if self._cannot_refine
            else self.fit.warnings
        )

    def notes(self) -> list[str]:
        """Those on the scales are part of `inputs_text`."""
        if self.found is None:
            return super().notes()
        return list(dict.fromkeys([*self.data.table_notes, *self.warnings]))

    def remarks(self) -> list[str]:
        branches = self.options.branches
        on_peaks = tree_wording.branches_and_peaks if branches else peak_wording.ripples
        said = [self.inputs_text(), on_peaks(self.fit)]
        if self.found is not None and self.level == self.suggested and not branches:
            said.append(tree_wording.against_overview(self.fit, self.found, self.data.unused_known))
        said.append(tree_wording.suggestion(self.growth, self.suggested))
        return [*filter(None, said), peak_wording.lasting_split(self.path)]

    def decisions(self) -> list[str]:
        who = "The method suggested" if self.level == self.suggested else "The analyst chose"
        said = [f"{who} the level of the tree, δ = {self.path.deltas[self.level]:.3g}."]
        return said + ["The analyst took the branches as the groups."] * self.options.branches

    def paragraph(self) -> str:
        is_suggested = self.level == self.suggested
        return tree_wording.paragraph(self.growth, self.level, is_suggested, self.options.refine)

    def tree_chart(self) -> Chart:
        layer = layer_of(self.data)
        direction = layer.pair(self.options.across, None)[0]
        hues = None if self.options.plain else self.hues
        return tree.tree_chart(layer, self.path, hues, direction)

    def level_charts(self, fits: Any = None, colours: Any = None) -> list[Chart]:
        """The fit and its gradient, with a frame for each level or for each of `fits`."""
        layer, d = layer_of(self.data), self.data.n_columns
        whole, fits, colours = fits is None, fits or self.path.fits, colours or self.hues
        pair = layer.pair(self.options.across, self.options.up)
        if d == 1:
            fitted = density.level_density_chart(layer, fits, colours)
            slope = gradient.gradient_chart(fits, colours, layer.histogram([0]).grid(200), pair[0])
            rows = density.rug(fitted, layer.shown_values[:, 0])
        else:
            fitted = scatter.support_chart(layer, fits, colours, pair)
            rows = scatter.project(layer.shown_values, pair)
            slope = (
                gradient.gradient_map_chart(layer, fits)
                if d == 2
                else gradient.row_gradient_chart(layer, fits, pair[0])
            )
        pickable = tree.branch_rows(layer, self.path, rows) if whole else None
        return [replace(fitted, pickable=pickable), slope]

    def figures(self) -> list[Chart]:
        charts = [self.tree_chart().at(self.level)]
        charts += [chart.at(0) for chart in self.level_charts([self.fit], [self.colours])]
        if self.choice is not None:
            charts.append(tree.score_chart(self.path, self.choice).at(self.level))
        return charts

    def code(self) -> list[str]:
        level = f"fit = path.fits[{self.level}]  # delta = {self.path.deltas[self.level]:.4g}"
        refined = ["fit = mc.refine(fit)"] if self.options.refine else []
        return [*self.growth.code(), level, *refined]


class TreeDescription(Description[TreeAnalysis]):
    analysis, options_type = TreeAnalysis, TreeOptions

    def accepts(self, options: TreeOptions) -> Accepts:
        return Accepts(intervals=options.df is None, scales=options.overview)

    def most_rows(self, source: Source, selection: Selection) -> int | None:
        return usual_rows(selection.n_fitted) if len(source.table.frame) > _MOST_WHOLE else None

    def warm_up(self, shapes: tuple[tuple[int, int], ...] = ((600, 1), (30, 2))) -> None:
        for shape in shapes:
            path = sieve(practice_rows(*shape), [1, 0.1])
            _ = path.edges, path.n_clear_peaks

    def reason_to_try(self, data: Dataset) -> str:
        return "See how the number of groups depends on the smoothing."

    def following(self, n_groups: int) -> dict[str, Any]:
        return {"overview": True}


TREE = TreeDescription()
