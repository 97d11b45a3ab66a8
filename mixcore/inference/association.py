"""`explain`: how strongly each of a table's other columns goes with the groups."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import gammaincc

from mixcore._shared.arrays import Data, Floats
from mixcore._shared.columns import PassedOverError, as_table, notes_on
from mixcore._shared.errors import InputError
from mixcore._shared.results import Fit
from mixcore._shared.tasks import Callback, Progress, ignore_progress
from mixcore.inference.covariates import Covariate
from mixcore.inference.grouping import Grouping

_CHECKED = (1e-9, 0.02)  # the p-values for which the curve's tail is checked by shuffling
_LUMPY = 0.05  # no check is needed if no one row can add more than this to the chi-squared
_MOST_SHUFFLES, _MOST_SHUFFLED_ROWS, _ROWS_AT_ONCE = 20_000, 20_000_000, 200_000
_ENOUGH_HITS = 20


class Association(NamedTuple):
    strength: float
    p_value: float


def explain(fit: Fit, other_columns: Data, *, progress: Callback | None = None) -> pd.DataFrame:
    """Rank columns that were not fitted, categories or numbers, by association with the groups.

    Each row is weighted by its membership probabilities, and is never forced into one group. A
    numeric column enters as a spline in its ranks, so a rise and fall is found as well as a trend.

    Parameters
    ----------
    fit : Fit
        Its components are the groups, as in the result of `explore`.
    other_columns : DataFrame, Series, dict or array_like
        A row for each row that was fitted, in the same order. A missing cell is left out of its
        own column only.
    progress : callable, optional
        Cancels the work by raising.

    Returns
    -------
    DataFrame
        Indexed by column, strongest first. `strength` runs from 0 to 1, and is corrected for the
        groups' overlap and for chance; for two groups it estimates Cramér's V. `p_value` tests
        that the column is unrelated to the memberships, and is not adjusted for the number of
        columns. A column with one value, or with a different label or serial number in every row,
        is left out, with a sentence in `.attrs["notes"]`.

    References
    ----------
    Goodman and Kruskal (1954), Measures of association for cross classifications. JASA, 49,
    732–764: the strength is the root of their tau.
    Bolck, Croon and Hagenaars (2004), Estimating latent structure models with categorical
    variables. Political Analysis, 12, 3–27: the correction for overlap.
    Mardia (1971), The effect of nonnormality on some multivariate tests and robustness to
    nonnormality in the linear model. Biometrika, 58, 105–121: the test's permutation moments.

    Examples
    --------
    >>> import numpy as np
    >>> import mixcore as mc
    >>> site = np.arange(200) % 2
    >>> fit = mc.gaussian_mixture(np.random.default_rng(0).normal(8 * site), 2)
    >>> found = mc.explain(fit, {"shift": np.arange(200) // 100, "site": site})
    >>> found["strength"].round(1).to_dict()
    {'site': 1.0, 'shift': 0.0}
    """
    if not isinstance(fit, Fit):
        raise InputError("explain takes a fit, such as the result of explore, and then columns.")
    return rank_columns(Grouping.of(fit), as_table(other_columns), progress)


def rank_columns(
    grouping: Grouping,
    table: pd.DataFrame,
    progress: Callback | None = None,
    *,
    careful: bool = True,
) -> pd.DataFrame:
    """Without `careful` it is quicker, and a small p-value may be too small."""
    weights, report = grouping.fit.data.weights, progress or ignore_progress
    if len(table) != len(weights):
        raise InputError(
            f"The fit has {len(weights):,} rows and the other columns have {len(table):,}. Give "
            "the rows that were fitted, in the same order."
        )
    memberships = grouping.measured_memberships
    unblur = np.linalg.pinv(confusion(memberships, weights), rcond=1e-6).astype(float)
    names, found, passed_over = [], [], defaultdict(list)
    for done, (name, cells) in enumerate(table.items()):
        report(Progress(done / table.shape[1], "Comparing the other columns with the groups"))
        try:
            covariate = Covariate.of(cells, weights)
        except PassedOverError as reason:
            passed_over[str(reason)].append(name)
        else:
            names.append(name)
            found.append(associate(covariate, memberships[covariate.rows], unblur, careful))
    ranking = pd.DataFrame(found, pd.Index(names, name="column"), Association._fields, dtype=float)
    ranking = ranking.sort_values(["strength", "p_value"], ascending=[False, True])
    alone = ["There is one group, so there is nothing to explain."] * (grouping.n_groups == 1)
    ranking.attrs["notes"] = (*alone, *notes_on(passed_over))
    return ranking


def confusion(memberships: Floats, weights: Floats) -> Floats:
    """Row j holds the memberships that a true member of group j gets on average: (k, k)."""
    members = memberships.T * weights
    return members @ memberships / members.sum(axis=1, keepdims=True).clip(1e-300)


def associate(
    covariate: Covariate, memberships: Floats, unblur: Floats, careful: bool
) -> Association:
    """Regress the memberships on the covariate. `unblur` is the inverse of `confusion`."""
    weights, n = covariate.weights, covariate.weights.sum()
    basis, lines = covariate.basis()
    counts = np.bincount(lines, weights, len(basis)).astype(float)
    design, response = _orthonormal(basis, counts), _orthonormal(memberships, weights)
    p, q = response.shape[1], design.shape[1]
    if p == 0 or q == 0 or n <= q + 1:
        return Association(0.0, 1.0)

    def explained_part(columns: Floats) -> float:
        sums = [np.bincount(lines, weights * column, len(basis)) for column in columns.T]
        return float(np.square(np.array(sums) @ design).sum())

    mean, variance = permutation_moments((design, counts), (response, weights))
    pillai = explained_part(response)
    p_value = gammaincc(mean**2 / variance, pillai * mean / variance) if variance > 1e-14 else 1.0
    if careful and _CHECKED[0] < p_value < _CHECKED[1] and n <= _ROWS_AT_ONCE:
        lump = n * np.square(design).sum(axis=1).max() * np.square(response).sum(axis=1).max()
        if lump > _LUMPY and not (weights % 1).any():
            # Both sides are sorted, so that the order of the rows does not matter.
            first = np.argsort(covariate.codes if covariate.ranks is None else covariate.ranks)
            orders = first, np.lexsort(memberships.round(6).T)
            first, second = (order.repeat(weights[order].astype(int)) for order in orders)
            p_value = max(p_value, _shuffled_tail(design[lines[first]], response[second], pillai))

    shares = weights @ memberships / n
    unblurred = (memberships - shares) @ unblur  # whose mean, given the covariate, is the truth
    explained = explained_part(unblurred)
    by_chance = q * (weights @ np.square(unblurred).sum(axis=1) - explained) / (n - q - 1)
    tau = (explained - by_chance) / (n * shares @ (1 - shares))
    return Association(float(np.sqrt(np.clip(tau, 0, 1))), float(p_value))


def permutation_moments(
    first: tuple[Floats, Floats], second: tuple[Floats, Floats]
) -> tuple[float, float]:
    """The mean and variance of Pillai's trace over all pairings of two orthonormal bases' rows.

    Each comes with its lines' frequencies. A rare level meeting a small group has far more
    variance than chi-squared allows.
    """
    n, p, q = first[1].sum(), first[0].shape[1], second[0].shape[1]

    def kurtosis(basis: Floats, weights: Floats) -> float:
        leverages, rank = np.square(basis).sum(axis=1), basis.shape[1]
        return n * (n + 1) * (weights @ leverages**2) - (n - 1) * rank * (rank + 2)

    normal = 2 * p * q * (n - 1 - p) * (n - 1 - q) / ((n - 1) ** 2 * (n + 1) * (n - 2))
    excess = kurtosis(*first) * kurtosis(*second) / ((n + 1) * n * (n - 1) * (n - 2) * (n - 3))
    return p * q / (n - 1), normal + excess


def _shuffled_tail(design: Floats, response: Floats, pillai: float) -> float:
    """The share of random pairings that reach this trace, stopping once it is known roughly.

    A few rows in one cell have a Poisson tail, which no curve through two moments follows. Far out
    that would be a tenfold error, just where a correction for many columns looks.
    """
    n, rng, hits, done = len(design), np.random.default_rng(0), 0, 0
    orders = np.tile(np.arange(n), (min(_ROWS_AT_ONCE // n, 1000), 1))
    while hits < _ENOUGH_HITS and done < min(_MOST_SHUFFLES, _MOST_SHUFFLED_ROWS // n):
        rng.permuted(orders, axis=1, out=orders)
        traces = sum(np.square(column[orders] @ design).sum(axis=1) for column in response.T)
        hits += int(np.count_nonzero(traces >= pillai * (1 - 1e-6)))
        done += len(orders)
    return hits / done


def _orthonormal(columns: Floats, weights: Floats) -> Floats:
    """A basis of the centred columns' span, orthonormal under the weights."""
    centred = columns - weights @ columns / weights.sum()
    spreads, axes = np.linalg.eigh((centred.T * weights) @ centred)
    kept = spreads > 1e-9 * weights.sum()
    return centred @ (axes[:, kept] / np.sqrt(spreads[kept]))


def holm(p_values: Floats) -> Floats:
    """Allow for the number of tests: below α, the chance of any false find is at most α."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return adjusted.clip(max=1)
