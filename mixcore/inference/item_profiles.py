"""Each class's item probabilities and means, and their bootstrap intervals."""

from concurrent.futures import Executor
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.categories import Levels
from mixcore._shared.scales import RAW, Scale
from mixcore._shared.tasks import Callback, run_tasks, spawn_seeds
from mixcore._shared.validation import require_count
from mixcore.finite import FiniteFit
from mixcore.groups.result import GroupFit
from mixcore.inference.folds import distinct_rows, refit_on
from mixcore.inference.resampling import landmarks, matching_components, persevere, redraw


class Entry(NamedTuple):
    """One estimate that each class has. `centre` and `spread` are those of all the rows."""

    column: int
    kind: Literal["probability", "level", "mean"]
    level: str  # whose probability it is
    centre: float
    spread: float
    scale: Scale = RAW  # that a mean is on


class ItemProfile(NamedTuple):
    entries: list[Entry]
    values: Floats  # (k, entries)


def item_profile(fit: FiniteFit | GroupFit) -> ItemProfile:
    """Each level's probability. An item of two has only its second, except among longer items.

    An ordinal item has its mean, with words counted from 1. So has any other column, on its scale.
    """
    if isinstance(fit, FiniteFit):
        return _of_components(fit)
    entries, values = _of_components(fit.model)
    weights, pooled = fit.model.weights, np.full((fit.n_components, len(entries)), np.nan)
    for j, group in enumerate(map(list, fit.members)):
        if group:
            pooled[j] = np.average(values[group], axis=0, weights=weights[group])
    return ItemProfile(entries, pooled)


def _of_components(fit: FiniteFit) -> ItemProfile:
    items, entries, values = fit.model.item_probabilities(fit.components), [], []
    means, covariances = fit.model.moments(fit.components)
    is_brief = fit.family != "categorical" or all(len(own[0]) <= 2 for own in items.values())

    def add(entry: Entry, mean: Floats, variance: Floats) -> None:
        centre = float(fit.weights @ mean)
        spread = float(np.sqrt(fit.weights @ (variance + (mean - centre) ** 2)))
        entries.append(entry._replace(centre=centre, spread=max(spread, 1e-300)))
        values.append(mean)

    for j in range(fit.data.n_columns):
        if j in getattr(fit.model, "masses", ()):
            column = fit.data.values[:, j]
            centre, spread = fit.weights @ fit.means[:, j], np.nanstd(column)
            entries.append(Entry(j, "mean", "", float(centre), float(spread)))
            values.append(fit.means[:, j])
        elif j not in items:
            add(Entry(j, "mean", "", 0, 1, fit.model.scales[j]), means[:, j], covariances[:, j, j])
        else:
            codes, table = items[j]
            levels = fit.data.levels_of(j) or Levels(tuple(codes))
            if fit.model.column_family(j) == "ordinal" and len(codes) > 2:
                add(
                    Entry(j, "level", "", 0, 1),
                    means[:, j] + levels.are_words,
                    covariances[:, j, j],
                )
                continue
            for code, p in list(zip(codes, table.T, strict=True))[len(codes) == 2 and is_brief :]:
                add(Entry(j, "probability", levels.label(code), 0, 1), p, p * (1 - p))
    return ItemProfile(entries, np.column_stack(values))


def profile_intervals(
    fit: FiniteFit | GroupFit,
    n_resamples: int = 200,
    *,
    survey_weights: bool = False,
    seed: int = 0,
    progress: Callback | None = None,
    executor: Executor | None = None,
) -> Floats:
    """95% percentile limits (k, entries, 2) of `item_profile`, from refits to resampled rows."""
    seeds = spawn_seeds(seed, require_count(n_resamples, "n_resamples"))
    batches = [seeds[low : low + 10] for low in range(0, len(seeds), 10)]
    task = partial(_resampled, fit, survey_weights)
    done = run_tasks(
        task, batches, executor=executor, progress=progress, message="Finding the intervals"
    )
    return np.moveaxis(np.quantile(np.concatenate(done), [0.025, 0.975], axis=0), 0, -1)


def _resampled(
    fit: FiniteFit | GroupFit, survey_weights: bool, seeds: list[int], report: Callback
) -> Floats:
    rows, frequencies = distinct_rows(fit)
    marks = landmarks(fit, rows, frequencies)
    ours = fit.memberships(marks)
    if survey_weights:
        rows = np.flatnonzero(fit.data.weights)
        frequencies = fit.data.weights[rows]

    def draw(rng: np.random.Generator) -> Floats:
        refit = refit_on(fit, rows, redraw(frequencies, rng, survey_weights=survey_weights), 0)
        assert isinstance(refit, FiniteFit | GroupFit)
        return item_profile(refit).values[matching_components(ours, refit.memberships(marks))]

    return np.array([persevere(partial(draw, np.random.default_rng(s)))[0] for s in seeds])
