"""How well latent classes fit their items, and whether the items can determine them."""

import math
from functools import lru_cache
from itertools import combinations
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import chdtrc

from mixcore._shared.arrays import Floats
from mixcore._shared.cautions import Caution
from mixcore._shared.errors import InputError
from mixcore._shared.phrases import counted, listed
from mixcore.finite.em import EMRun
from mixcore.finite.families.base import ComponentFamily
from mixcore.finite.problem import Problem

if TYPE_CHECKING:
    import pandas as pd

    from mixcore.finite.result import FiniteFit

LARGE_RESIDUAL = 4.0  # the usual rule: about the 5% point of χ² with one degree of freedom
_ROWS_A_CELL = 5  # on average, for the χ² distribution to hold (Agresti and Yang 1987)
_EMPTIEST = 10  # cells a row, past which the statistics are not worth printing
_NO_ROWS = 0.01  # an expected count that stands for a probability of 0
_MOST_CELLS = 20_000  # in a table whose Jacobian is formed


class GoodnessOfFit(NamedTuple):
    """Against the table of all patterns of answers. `reason` says why a part is None."""

    g2: float | None = None
    chi2: float | None = None
    df: int | None = None
    p_value: float | None = None  # of G²
    reason: str = ""


def goodness_of_fit(fit: "FiniteFit") -> GoodnessOfFit:
    """The likelihood ratio G² and Pearson's χ².

    The degrees of freedom count only the parameters that the table determines (Goodman 1974).
    """
    rows, items = fit.setting.distinct, _items(fit.model, fit.components)
    if items is None:
        return GoodnessOfFit(reason="G² and χ² apply only when every fitted column is an item.")
    if rows.labels is not None:
        return GoodnessOfFit(reason="G² and χ² do not apply when some rows' classes are known.")
    if rows.covariates is not None:
        return GoodnessOfFit(reason="G² and χ² do not apply when the shares depend on covariates.")
    if np.isnan(rows.values).any():
        return GoodnessOfFit(reason="G² and χ² are left out, because some answers are blank.")
    cells = math.prod(size for size, _ in items)
    if cells > _EMPTIEST * rows.total:
        return GoodnessOfFit(
            reason="G² and χ² are left out, because nearly all the possible patterns of answers "
            "were never observed."
        )
    observed = rows.weights
    expected = rows.total * np.exp(fit.log_mixture(rows.values))
    g2 = max(float(2 * observed @ np.log(observed / expected)), 0.0)
    chi2 = max(float(observed @ (observed / expected) - rows.total), 0.0)
    df = cells - 1 - _determined(items, fit.n_components, fit.n_parameters)
    if df == 0:
        return GoodnessOfFit(g2, chi2, df, reason="No degrees of freedom are left for a test.")
    if rows.total < _ROWS_A_CELL * cells:
        reason = f"With {cells:,} possible patterns, the table is too sparse for a p-value."
        return GoodnessOfFit(g2, chi2, df, reason=reason)
    return GoodnessOfFit(g2, chi2, df, float(chdtrc(df, g2)))


def bivariate_residuals(fit: "FiniteFit") -> "pd.DataFrame":
    """For each pair of items, Pearson's χ² of their two-way table over its degrees of freedom.

    The largest come first. Each pair counts the rows that answered both. Above about 4, the pair is
    more closely related than the classes explain (Vermunt and Magidson 2005).
    """
    import pandas as pd  # the library loads without it

    rows, items = fit.setting.distinct, fit.model.item_probabilities(fit.components)
    if not items:
        raise InputError("Bivariate residuals need categorical or ordinal columns.")
    counts = _counts(fit)
    codes = {j: np.searchsorted(levels, rows.values[:, j]) for j, (levels, _) in items.items()}
    found = []
    for a, b in combinations(sorted(items), 2):
        first, second = items[a][1], items[b][1]
        m, n = first.shape[1], second.shape[1]
        both = (codes[a] < m) & (codes[b] < n)  # a blank sorts last
        if min(m, n) > 1 and both.any():
            observed = np.bincount(codes[a][both] * n + codes[b][both], rows.weights[both], m * n)
            expected = ((first.T * (both @ counts)) @ second).ravel().clip(1e-12)
            chi2 = np.sum((observed - expected) ** 2 / expected)
            found.append((fit.data.names[a], fit.data.names[b], chi2 / ((m - 1) * (n - 1))))
    table = pd.DataFrame(found, columns=["first", "second", "residual"])
    return table.sort_values("residual", ascending=False, ignore_index=True)


def average_posteriors(fit: "FiniteFit") -> Floats:
    """(k, k): row j is the mean posterior of the rows assigned to j, or NaN if there are none."""
    counts = _counts(fit)
    sums = np.eye(fit.n_components)[counts.argmax(axis=1)].T @ counts
    totals = sums.sum(axis=1, keepdims=True)
    return sums / np.where(totals > 0, totals, np.nan)


def _counts(fit: "FiniteFit") -> Floats:
    rows = fit.setting.distinct
    return Problem.of(fit.model, rows).responsibilities(fit.mixture) * rows.weights[:, None]


def item_cautions(run: EMRun) -> list[str]:
    model, k = run.problem.model, len(run.mixture)
    components, notes = run.problem.components(run.mixture), list[str]()
    if k == 1:
        return notes
    items = _items(model, components)
    if items is not None and run.problem.rows.labels is None:
        determined = _determined(items, k, run.n_parameters)
        if determined < run.n_parameters:
            text = (
                f"The model is not identified: {k} classes have {run.n_parameters} parameters, and "
                f"these items can determine only {determined}. Quite different classes fit just as "
                "well. Fit fewer classes, or add items."
            )
            notes.append(Caution("not_identified", text))
    sizes, extreme = run.mixture[:, :1] * run.problem.total, {}
    for j, (levels, table) in sorted(model.item_probabilities(components).items()):
        if model.column_family(j) == "ordinal":  # its far levels are rare without being excluded
            table = 1 - table.max(axis=1, keepdims=True)
        if len(levels) > 1 and (count := int(np.sum(table * sizes.clip(1) < _NO_ROWS))):
            extreme[j] = count
    if extreme:
        names = run.problem.rows.names
        where = counted(len(extreme), "item")
        if names and len(extreme) <= 3:
            where = listed([f"'{names[j]}'" for j in extreme])
        total = sum(extreme.values())
        text = (
            f"{counted(total, 'estimate')} in {where} {'lies' if total == 1 else 'lie'} on the "
            "boundary, at a probability of 0 or 1. Intervals there are too narrow, and many such "
            "estimates suggest too many classes."
        )
        notes.append(Caution("boundary_estimate", text))
    return notes


def _items(model: ComponentFamily, components: Floats) -> tuple[tuple[int, bool], ...] | None:
    """Each column's number of levels, and whether it is ordinal. None unless all are items."""
    items = model.item_probabilities(components)
    if not items or len(items) < len(model.scales):
        return None
    return tuple((len(items[j][0]), model.column_family(j) == "ordinal") for j in sorted(items))


@lru_cache(maxsize=256)
def _determined(items: tuple[tuple[int, bool], ...], k: int, n_parameters: int) -> int:
    """The rank of the Jacobian of the cells' probabilities, at parameters in general position.

    Kruskal's condition on three sets of items settles most tables without it.
    """
    sizes, thirds = [size for size, _ in items], [1, 1, 1]
    for size in sorted(sizes, reverse=True):
        thirds[thirds.index(min(thirds))] *= size
    cells = math.prod(sizes)
    is_free = not any(is_ordinal for _, is_ordinal in items)
    if cells > _MOST_CELLS or (is_free and sum(min(k, third) for third in thirds) >= 2 * k + 2):
        return min(n_parameters, cells - 1)
    rng, patterns = np.random.default_rng(0), np.indices(sizes).reshape(len(sizes), -1)
    joint = np.ones((k, cells))
    for (size, is_ordinal), answers in zip(items, patterns, strict=True):
        steps = rng.uniform(-4, 4, (k, 1)) * np.linspace(-0.5, 0.5, size)
        logits = steps + rng.normal(size=size) / 4 if is_ordinal else rng.normal(size=(k, size))
        joint *= np.exp(logits)[:, answers]
    joint /= joint.sum(axis=1, keepdims=True)
    slopes = [joint]
    for (size, is_ordinal), answers in zip(items, patterns, strict=True):
        shared = joint.sum(axis=0, keepdims=True) if is_ordinal else joint
        slopes += [shared * (answers == level) for level in range(1, size)]
        slopes += [joint * answers] if is_ordinal else []
    return min(int(np.linalg.matrix_rank(np.vstack(slopes) / joint.sum(axis=0))) - 1, n_parameters)
