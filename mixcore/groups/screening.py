"""`screen`: which columns of a wide table hold more than one population."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from concurrent.futures import Executor
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mixcore._shared.arrays import Data, Floats
from mixcore._shared.columns import PassedOverError, are_serial_numbers, as_table, notes_on
from mixcore._shared.errors import InputError
from mixcore._shared.intervals import Intervals
from mixcore._shared.sample import Sample
from mixcore._shared.scales import LOG, RAW, SQRT, Scale
from mixcore._shared.tasks import Callback, Progress, run_tasks
from mixcore._shared.validation import as_sample, require_count
from mixcore.groups.finding import quick_groups
from mixcore.groups.result import Evidence

if TYPE_CHECKING:
    import pandas as pd

_PER_TASK = 10
_FEWEST_ROWS = 10
_MOST_TESTED = 5000  # rows for which Shapiro and Wilk's test is calibrated
_PLAINLY_NORMAL = 0.1  # its p-value
_GRADES = {"separate": 0, "overlapping": 1, "one": 2}
_MESSAGE = "Looking at each column"


class Verdict(NamedTuple):
    n_groups: int
    evidence: Evidence
    separation: float
    smallest: float  # the lightest group's share
    scale: Scale  # on which the groups are best seen


def screen(
    frame: Data,
    *,
    sample_weight: Data = None,
    seed: int = 0,
    progress: Callback | None = None,
    executor: Executor | None = None,
) -> "pd.DataFrame":
    """Rank a table's columns by their evidence of more than one population, each taken alone.

    Each gets a quicker form of `explore`, so skew, heavy tails and rounding are not taken for
    groups. Confirm any finding with `explore`, which tries more models.

    Parameters
    ----------
    frame : DataFrame, dict or array_like, shape (n, d)
        A missing cell is left out of its own column only.
    sample_weight : array_like, shape (n,), optional
        Frequencies.
    seed : int
    progress : callable, optional
        Cancels the work by raising.
    executor : concurrent.futures.Executor, optional
        Runs the columns, ten to a task.

    Returns
    -------
    DataFrame
        Indexed by column, clearest first, with the `n_groups`, `evidence` and `separation` of
        `explore`. Text, serial numbers and columns of one or two values are left out, with a
        sentence in `.attrs["notes"]`. There is no adjustment for the number of columns: among
        hundreds, expect a few to look "overlapping" by chance.

    Examples
    --------
    >>> import numpy as np
    >>> import mixcore as mc
    >>> noise = np.random.default_rng(0).normal(size=(2, 300))
    >>> found = mc.screen({"skewed": np.exp(noise[0]), "split": noise[1] + 6 * (noise[0] > 0)})
    >>> found["evidence"].to_dict()
    {'split': 'separate', 'skewed': 'one'}
    """
    import pandas as pd  # the library loads without it

    table = as_table(frame)
    if table.empty:
        raise InputError("The table has no rows, or no columns.")
    weights = as_sample(np.zeros(len(table)), sample_weight).weights

    def numbers(cells: "pd.Series") -> Floats | None:
        if not pd.api.types.is_numeric_dtype(cells) or pd.api.types.is_complex_dtype(cells):
            return None
        return cells.to_numpy(float, na_value=np.nan)

    columns = ((name, numbers(cells), weights) for name, cells in table.items())
    found, notes = screen_columns(columns, seed=seed, progress=progress, executor=executor)
    ranking = pd.DataFrame(
        [verdict[:3] for _, verdict in found],
        pd.Index([name for name, _ in found], name="column"),
        Verdict._fields[:3],
    )
    ranking.attrs["notes"] = tuple(notes)
    return ranking


def screen_columns(
    columns: Iterable[tuple[Hashable, Floats | Intervals | None, Floats]],
    *,
    scales: Mapping[Any, Scale] | None = None,
    seed: int = 0,
    progress: Callback | None = None,
    executor: Executor | None = None,
) -> tuple[list[tuple[Any, Verdict]], list[str]]:
    """Verdicts, the clearest first, and notes. Each column has its name, values and weights.

    A column that `scales` does not name has its scale chosen.
    """
    names, samples, passed_over = [], [], defaultdict(list)
    for name, values, weights in columns:
        try:
            samples.append((_checked(values, weights), (scales or {}).get(name)))
            names.append(name)
        except PassedOverError as reason:
            passed_over[str(reason)].append(name)
    done = run_tasks(
        partial(_judge_all, require_count(seed, "seed", least=0)),
        [samples[low : low + _PER_TASK] for low in range(0, len(samples), _PER_TASK)],
        executor=executor,
        progress=progress,
        message=_MESSAGE,
    )
    found = []
    for name, verdict in zip(names, (one for part in done for one in part), strict=True):
        if verdict is None:
            passed_over["values that no model could fit"].append(name)
        else:
            found.append((name, verdict))
    found.sort(key=lambda item: (_GRADES[item[1].evidence], -item[1].separation))
    return found, notes_on(passed_over)


def _checked(values: Floats | Intervals | None, weights: Floats) -> Sample:
    if values is None:
        raise PassedOverError("no numbers")
    points = values.points() if isinstance(values, Intervals) else values
    kept = np.isfinite(points) & (weights > 0)
    n_distinct = len(np.unique(points[kept]))
    if weights[kept].sum() < _FEWEST_ROWS:
        raise PassedOverError(f"fewer than {_FEWEST_ROWS} values")
    if n_distinct <= 2:
        raise PassedOverError("one value" if n_distinct == 1 else "only two values")
    if n_distinct == weights[kept].sum() and are_serial_numbers(points[kept]):
        raise PassedOverError("a different value in every row")
    try:
        return as_sample(values[kept], weights[kept], allow_intervals=True)
    except InputError:
        raise PassedOverError("values that no model could fit") from None


def _judge_all(
    seed: int, samples: list[tuple[Sample, Scale | None]], report: Callback
) -> list[Verdict | None]:
    verdicts = []
    for done, (sample, scale) in enumerate(samples):
        report(Progress(done / len(samples), _MESSAGE))
        verdicts.append(_judge(sample, scale, seed))
    return verdicts


def _judge(sample: Sample, asked: Scale | None, seed: int) -> Verdict | None:
    if (scale := _normal_on(sample, asked)) is not None:
        return Verdict(1, "one", 0.0, 1.0, scale)
    try:
        fit = quick_groups(sample, seed, "auto" if asked is None else asked.name)
    except InputError:
        return None
    smallest = float(fit.weights.min())
    return Verdict(fit.n_components, fit.evidence, fit.separation, smallest, fit.scales[0])


def _normal_on(sample: Sample, asked: Scale | None) -> Scale | None:
    """A scale on which one bell plainly fits. Most columns have one, and need no search."""
    from scipy.stats import shapiro  # slow to load

    if sample.bounds is not None or sample.total > _MOST_TESTED or (sample.weights % 1).any():
        return None
    values = sample.values[:, 0].repeat(sample.weights.astype(int))
    views = [(RAW, values)]
    if asked is not None:
        views = [(asked, asked.forward(values))]
    elif values.min() > 0:  # a gamma population is close to normal on cube roots
        views += [(LOG, np.log(values)), (SQRT, np.sqrt(values)), (SQRT, np.cbrt(values))]
    for scale, placed in views:
        spread = np.ptp(placed)
        if spread and shapiro((placed - np.median(placed)) / spread).pvalue > _PLAINLY_NORMAL:
            return scale
    return None
