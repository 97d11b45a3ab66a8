"""Groups that are lines or trajectories."""

from collections.abc import Hashable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.errors import InputError
from mixcore._shared.parsing import GroupCount, Seed
from mixcore._shared.phrases import label_of
from mixcore.analysis.job import Job
from mixcore.analysis.methods import regression_tables as tables
from mixcore.analysis.methods import regression_wording as wording
from mixcore.analysis.methods.base import Analysis, call
from mixcore.analysis.methods.counting import SCHWARZ
from mixcore.analysis.methods.description import Description, practice_rows
from mixcore.analysis.methods.wording import starts_sentence, stopped
from mixcore.datasets.dataset import Dataset
from mixcore.datasets.observations import (
    TIME,
    Observations,
    Roles,
    observations,
    occasions,
)
from mixcore.datasets.selection import Selection
from mixcore.datasets.source import Source
from mixcore.mixing import Binomial, Poisson
from mixcore.plots.chart import Chart, axis, named_ticks
from mixcore.plots.criteria import Point, structures_chart
from mixcore.plots.regression import Plane, regression_chart
from mixcore.regression import RegressionFit, regression_mixture
from mixcore.regression.curves import Curve, curved, usual_knots
from mixcore.tables.reading import Table

_GRID = 80


@dataclass(frozen=True)
class RegressionOptions(Roles):
    curve: Curve = "straight"
    random: Literal["auto", "none", "intercept", "slope"] = "auto"
    n_components: GroupCount | None = None
    seed: Seed = 0


class RegressionAnalysis(Analysis[RegressionOptions]):
    """`data` has a row for each subject, and `given` one for each observation."""

    method, title = "regression", "Mixture of regressions"
    estimates_tails = describes_columns = False
    data: Observations
    fit: RegressionFit

    # The call.

    @property
    def _is_by_category(self) -> bool:
        return self.data.predictors.dtypes.iloc[0].kind not in "fiu"

    @cached_property
    def _knots(self) -> list[float]:
        first = self.data.predictors.iloc[:, 0]
        if self.options.curve != "straight" and self._is_by_category:
            raise InputError(f"'{first.name}' holds categories, so a curve cannot be fitted to it.")
        return usual_knots(first) if self.options.curve == "spline" else []

    def _terms(self, predictors: pd.DataFrame) -> pd.DataFrame:
        return curved(predictors, self.options.curve, self._knots)

    def _family(self, known: Floats | None) -> Any:
        kind = {"poisson": Poisson, "binomial": Binomial}.get(self.options.family)
        return self.options.family if kind is None else kind(1 if known is None else known)

    @property
    def _keywords(self) -> dict[str, Any]:
        random = self.options.random
        return {"random": None if random == "none" else random, "seed": self.options.seed}

    def _run(self, k: int | None) -> RegressionFit:
        data, rows = self.data, self.data.long
        job = Job(
            regression_mixture,
            rows.x.iloc[:, 0],
            self._terms(data.predictors),
            k,
            family=self._family(rows.known),
            subject=data.side[data.subject_name] if data.subject_name else None,
            covariates=data.side[list(data.roles.covariates)] if data.roles.covariates else None,
            sample_weight=rows.weights,
            **self._keywords,
        )
        return self.cached((k, self.options.curve, repr(self._keywords)), job)

    def _fit(self) -> RegressionFit:
        self.given, roles = self.data.long, self.data.roles
        self.options = replace(
            self.options, **{f.name: getattr(roles, f.name) for f in fields(roles)}
        )
        self.search, k = self._run(None), self.options.n_components
        fit = self.search if k in (None, self.search.n_components) else self._run(k)
        self.citations = (*wording.CITATIONS, SCHWARZ, *[wording.MIXED_MODELS] * bool(fit.random))
        self.further_tables = {"coefficients": "Coefficients", "indices": "Fit indices"}
        if roles.covariates:
            self.further_tables |= {"log-odds": "Log odds of each group against the first"}
        self.row_tables = ("subjects",) if self.data.subject_name else ()
        return fit

    @property
    def fit_key(self) -> Hashable:
        return self.fit.n_components, self.options.curve, repr(self._keywords)

    def code(self) -> list[str]:
        options, selection = self.options, self.given.selection
        lines, names, subject = [*self.data.side_code], list(options.predictors), "None"
        if options.wide:
            lines.append(f"rows[{TIME!r}] = rows['variable'].map({occasions(selection.columns)!r})")
            names, subject = [TIME], "rows.index % len(table.frame) + 1"
        elif options.subject:
            subject = f"rows[{options.subject!r}]"
        lines.append(f"predictors = rows[{names!r}]")
        if options.curve != "straight":
            knots = f", {self._knots!r}" if self._knots else ""
            lines.append("from mixcore.regression.curves import curved")
            lines.append(f"predictors = curved(predictors, {options.curve!r}{knots})")
        family = repr(options.family)
        if self.fit.is_discrete:
            family = f"mc.{options.family.capitalize()}({'known' if options.out_of else 1})"
        count = [] if self.fit is self.search else [str(self.fit.n_components)]
        arguments = ["x", "predictors", *count, f"family={family}", f"subject={subject}"]
        arguments += [f"covariates=rows[{list(options.covariates)!r}]"] * bool(options.covariates)
        fitting = call("regression_mixture", *arguments, **self._keywords)
        return [*lines, f"fit = {fitting}", "print(fit.coefficients)"]

    # The rows.

    def labels(self) -> Ints:
        return self.fit.subjects.to_numpy().argmax(axis=1)

    def assigned(self, table: Table, new: bool) -> pd.DataFrame:
        """A row that lacks a cell has its subject's group, if the subject has one."""
        data, shares = self.data, self.fit.subjects.to_numpy()
        if new:
            chosen = replace(data.selection, frequency=None, weights=None, total=None, groups=None)
            chosen = replace(chosen, filter_column=None, distinct=False)
            data = observations(Source("new rows", b"", "", {}, table), chosen, data.roles)
            rows = pd.concat([data.long.x, self._terms(data.predictors)], axis=1)
            if data.subject_name:
                rows[data.subject_name] = data.side[data.subject_name].to_numpy()
            fit = self.fit.for_rows(self._family(data.long.known))
            by_row = pd.DataFrame(fit.posterior(rows), rows.index)[data.is_complete]
            shares = by_row[~by_row.index.duplicated()].loc[data.x.index].to_numpy()
        names = self.group_names if self.renamed else None
        added = pd.DataFrame(tables.membership_columns(shares, names), data.x.index)
        reasons = pd.Series(None, table.frame.index, dtype=object)
        reasons.iloc[data.side.index[~data.is_complete]] = "a missing predictor or subject"
        for reason, positions in data.left_out.items():
            reasons.iloc[positions] = reason
        if (subject := data.roles.subject) is not None:
            labels = table.frame[subject]
            added = added.set_axis(labels.iloc[added.index]).reindex(labels)
            added = added.set_axis(table.frame.index)
        added = added.reindex(table.frame.index).astype({"group": "Int64"})
        is_used = added["group"].notna() & data.roles.wide
        return added.assign(left_out_for=reasons.mask(is_used))

    # What is said and shown.

    @cached_property
    def by_count(self) -> list[RegressionFit]:
        """The best model that was tried at each count."""
        tried = sorted(self.search.candidates, key=lambda fit: -fit.criterion)
        best = {fit.n_components: fit for fit in (*tried, self.search, self.fit)}
        return [best[k] for k in sorted(best)]

    def _describe(self) -> dict[str, Any]:
        fit, terms = self.fit, ["Intercept", *self.fit.setting.design.terms]
        spreads = fit.parameters.drop(columns="weight").to_dict("list")
        return {
            **{
                f"Coefficient of {term}" if j else term: fit.raw_coefficients[:, j]
                for j, term in enumerate(terms)
            },
            **{name[0].upper() + name[1:]: own for name, own in spreads.items()},
        }

    def further_table(self, name: str) -> pd.DataFrame:
        if name == "coefficients":
            return tables.coefficient_table(self.fit, self.group_names)
        if name == "log-odds":
            odds = self.fit.weight_coefficients.set_axis(self.group_names)
            return odds.reset_index(names="Group ")[1:]
        if name == "subjects":
            return tables.subject_table(self.fit, self.group_names if self.renamed else None)
        return tables.index_table(self.by_count)

    def details(self) -> dict[str, Any]:
        options, fit = self.options, self.fit
        return {
            "response": options.response,
            "predictors": list(self.data.predictors),
            "subject": options.subject,
            "n_observations": int(self.data.is_complete.sum()),
            "random": fit.random,
            "bic": fit.bic,
            "coefficients": fit.coefficients.replace(np.nan, None).to_dict("records"),
        }

    def finding(self) -> str:
        found = wording.found(self.fit, self.data, self.options.curve)
        return f"{found} {wording.against_others(self.fit, self.search, self.by_count)}".strip()

    def conclusion(self) -> str:
        if self.fit is self.search:
            return self.finding()
        return wording.found(self.fit, self.data, self.options.curve)

    def decisions(self) -> list[str]:
        said = super().decisions()
        if self.fit is not self.search:
            said[0] += f" BIC prefers {self.search.n_components}."
        if self.data.subject_name:
            who = "The method" if self.options.random == "auto" else "The analyst"
            said.append(
                f"{who} chose the model within a group: {wording.RANDOM_EFFECTS[self.fit.random]}."
            )
        return said

    def remarks(self) -> list[str]:
        return wording.remarks(self.fit, self.data)

    def objections(self) -> list[str]:
        return [*filter(None, [wording.level_caution(self.fit)])]

    @property
    def needs_skew_check(self) -> bool:
        return False

    def assurance(self) -> str:
        starts = starts_sentence(self.fit.starts_at_best, self.fit.n_components)
        return f"{stopped(self.fit, 'EM')}. {starts}".strip()

    def paragraph(self) -> str:
        return wording.paragraph(
            self.fit, self.data, self.options.curve, self.fit is not self.search
        )

    def _plane(self) -> Plane:
        rows, design, first = (
            self.data.long,
            self.fit.setting.design,
            self.data.predictors.iloc[:, :1],
        )
        name, label = str(first.columns[0]), str(rows.x.columns[0])
        if (levels := design.levels[0]) is not None:
            grid = np.arange(len(levels.labels), dtype=float)
            own = np.eye(len(grid))[:, 1:]
            places = self.fit.setting.table.terms[:, : len(grid) - 1] @ grid[1:]
            across = axis(
                name, (-0.3, grid[-1] + 0.3), **named_ticks([*map(label_of, levels.labels)])
            )
        else:
            places = first.iloc[:, 0].to_numpy(float, na_value=np.nan)
            grid = np.linspace(np.nanmin(places), np.nanmax(places), _GRID)
            own = self._terms(pd.DataFrame({name: grid})).to_numpy()
            across = axis(name, _padded(grid))
        terms = np.tile(design.centre, (len(grid), 1))
        terms[:, : own.shape[1]] = own
        heights = rows.x.to_numpy()[:, 0] / self.fit.setting.table.known
        label += f" / {self.options.out_of}" if rows.known is not None else ""
        up = axis(label, _padded(heights))
        return Plane(across, up, np.c_[places, heights], grid, terms)

    def chart(self) -> Chart:
        """With a frame for each of `by_count`."""
        return regression_chart(self._plane(), self.by_count)

    def points(self) -> list[Point]:
        shown = self.fit.random, self.fit.n_components
        tried = {(fit.random, fit.n_components): fit for fit in (*self.search.candidates, self.fit)}
        points = []
        for key, fit in tried.items():
            model = wording.RANDOM_EFFECTS[fit.random]
            line = model.capitalize() * (len({random for random, _ in tried}) > 1)
            points.append(Point(fit.n_components, fit.bic, model, line, model, key == shown))
        return sorted(points, key=lambda point: (point.code, point.k))

    def figures(self) -> list[Chart]:
        return [regression_chart(self._plane(), [self.fit]).at(0), structures_chart(self.points())]


def _padded(values: Floats) -> tuple[float, float]:
    margin = 0.03 * np.ptp(values)
    return values.min() - margin, values.max() + margin


class RegressionDescription(Description[RegressionAnalysis]):
    analysis, options_type = RegressionAnalysis, RegressionOptions

    def rows(self, source: Source, selection: Selection, options: Any) -> Observations:
        roles = Roles(**{field.name: getattr(options, field.name) for field in fields(Roles)})
        return observations(source, selection, roles)

    def options_for(self, columns: tuple[str, ...], flags: dict[str, Any]) -> dict[str, Any]:
        """They are the predictors. Unless a response is named, the last is that."""
        response = flags.get("response") or (columns[-1] if len(columns) > 1 else None)
        predictors = [name for name in columns if name not in (response, flags.get("subject"))]
        return {"response": response, "predictors": predictors}

    def warm_up(self) -> None:
        x, y = practice_rows(60, 2).T
        regression_mixture(y, x, 2, subject=np.arange(60) // 4, n_starts=1)
        regression_mixture(np.abs(y).round(), x, 1, family=Poisson())

    def reason_to_try(self, data: Dataset) -> str | None:
        if data.n_columns - len(data.item_types) < 2:
            return None
        return "Look for groups in how one column depends on another."

    def competes(self, data: Dataset) -> bool:
        return False


REGRESSION = RegressionDescription()
