"""`outcome_means`: what follows from a row's group, by the BCH method."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import gammaincc

from mixcore._shared.arrays import Data, Floats
from mixcore._shared.cautions import Caution
from mixcore._shared.design import Design
from mixcore._shared.errors import InputError
from mixcore._shared.phrases import counted
from mixcore._shared.results import Fit
from mixcore._shared.tasks import Callback
from mixcore.inference import three_step
from mixcore.inference.association import confusion
from mixcore.inference.grouping import Grouping
from mixcore.inference.three_step import Z

_FEWEST_MEMBERS = 2.0  # of a group that have the outcome


def outcome_means(fit: Fit, outcomes: Data, *, progress: Callback | None = None) -> pd.DataFrame:
    """Each group's mean or proportion of columns that were not fitted, and a test of equality.

    Assigning each row to its most probable group biases the means towards each other. This weights
    the rows so as to undo that, and assumes nothing about an outcome's distribution. The intervals
    allow for the groups having been estimated.

    Parameters
    ----------
    fit : Fit
    outcomes : DataFrame, Series or dict
        Numbers or categories, with a row for each row that was fitted. A missing cell is left out
        of its own column only.
    progress : callable, optional
        Cancels the work by raising.

    Returns
    -------
    DataFrame
        `outcome`, `group`, `mean`, its 95% limits `lower` and `upper`, and `p_value`, which tests
        that the outcome is the same in all the groups. A column of words gives the proportion of
        each level as "name=level", or of the second if it has two. `.attrs["notes"]` holds
        sentences on rows that were left out, and `.attrs["proportions"]` names the outcomes that
        are shares.

    References
    ----------
    Bolck, Croon and Hagenaars (2004), Estimating latent structure models with categorical
    variables. Political Analysis, 12, 3–27.
    Bakk and Vermunt (2016), Robustness of stepwise latent class modeling with continuous distal
    outcomes. Structural Equation Modeling, 23, 20–31.

    Examples
    --------
    >>> import numpy as np
    >>> import mixcore as mc
    >>> rng = np.random.default_rng(0)
    >>> ill = np.arange(2000) % 2
    >>> fit = mc.gaussian_mixture(rng.normal(3 * ill), 2)
    >>> mc.outcome_means(fit, {"days": rng.normal(2 + 5 * ill)})["mean"].round().tolist()
    [2.0, 7.0]
    """
    return group_means(three_step.grouping_of(fit, "outcome_means"), outcomes, progress)


class _Outcome(NamedTuple):
    """One column, as a number or as indicators of its levels."""

    name: str
    terms: list[str]
    values: Floats  # (n, terms), with 0 for a blank
    weights: Floats  # 0 for a blank
    are_shares: bool

    @classmethod
    def of(cls, name: str, cells: pd.Series, weights: Floats) -> "_Outcome":
        if pd.api.types.is_bool_dtype(cells):
            cells = cells.astype(float)
        design = Design.of(cells.to_frame(), len(cells), "outcome")
        terms, values = design.terms, design.raw(cells.to_frame())
        if (levels := design.levels[0]) is not None and len(terms) > 1:
            terms = [f"{name}={levels.labels[0]}", *terms]
            values = np.column_stack([1 - values.sum(axis=1), values])
        is_known, values = ~np.isnan(values[:, 0]), np.nan_to_num(values)
        return cls(name, terms, values, weights * is_known, bool(np.isin(values, (0, 1)).all()))

    def means(self, unblurred: Floats) -> Floats:
        """(terms, k)."""
        return (self.values.T * self.weights) @ unblurred / (self.weights @ unblurred)

    def covariance(self, unblurred: Floats, counts: Floats) -> Floats:
        """Of the flattened means, if the groups' shapes were known."""
        gaps = self.values[:, :, None] - self.means(unblurred)
        influence = (gaps * unblurred[:, None] / (self.weights @ unblurred)).reshape(len(gaps), -1)
        return (influence.T * counts * (self.weights > 0)) @ influence


def group_means(
    grouping: Grouping, outcomes: Data, progress: Callback | None = None
) -> pd.DataFrame:
    table, weights = three_step.beside_rows(grouping, outcomes), grouping.fit.data.weights
    columns = [_Outcome.of(str(name), cells, weights) for name, cells in table.items()]
    own, k = grouping.measured_memberships, grouping.n_groups
    unblurred = own @ np.linalg.inv(three_step.misclassification(own, weights))
    notes = three_step.shared_notes(grouping, table, "outcome")
    for column in columns:
        if (column.weights @ unblurred).min() < _FEWEST_MEMBERS * weights[weights > 0].min():
            raise InputError(f"In one of the groups hardly any row has a value of '{column.name}'.")
        if n_lost := int(np.count_nonzero(weights) - np.count_nonzero(column.weights)):
            text = f"Left out {counted(n_lost, 'row')} with a missing value in '{column.name}'."
            notes.append(Caution("rows_lost", text))

    def every_mean(memberships: Floats) -> Floats:
        moved = memberships @ np.linalg.pinv(confusion(memberships, weights))
        return np.concatenate([column.means(moved).ravel() for column in columns])

    first_step = three_step.first_step_covariance(grouping, every_mean, progress)
    parts, start = [], 0
    for column in columns:
        span = slice(start, start := start + len(column.terms) * k)
        covariance = column.covariance(unblurred, three_step.sandwich_weights(grouping))
        parts.append(_described(column, unblurred, covariance + first_step[span, span]))
    found = pd.concat(parts, ignore_index=True)
    shares = tuple(term for column in columns if column.are_shares for term in column.terms)
    terms = {column.name: tuple(column.terms) for column in columns}
    found.attrs = {"notes": tuple(notes), "proportions": shares, "terms": terms}
    return found


def _described(column: _Outcome, unblurred: Floats, covariance: Floats) -> pd.DataFrame:
    means, variances = column.means(unblurred).ravel(), covariance.diagonal()
    n_terms, k = len(column.terms), unblurred.shape[1]
    lower, upper = means - Z * np.sqrt(variances), means + Z * np.sqrt(variances)
    if column.are_shares:
        sizes, shares = np.tile(column.weights @ unblurred, n_terms), means.clip(0, 1)
        # A group with no event has no spread of its own. Under equality it has that of them all.
        pooled = np.repeat(np.average(column.values, axis=0, weights=column.weights), k)
        is_flat = variances * sizes**2 < 0.25
        covariance = covariance + np.diag(is_flat * pooled * (1 - pooled) / sizes)
        lower, upper = _wilson(shares, sizes, (lower, upper))
    contrasts = np.kron(np.eye(n_terms)[-max(n_terms - 1, 1) :], np.diff(np.eye(k), axis=0))
    gaps, spread = contrasts @ means, contrasts @ covariance @ contrasts.T
    wald = gaps @ np.linalg.solve(spread + 1e-12 * np.var(column.values) * np.eye(len(gaps)), gaps)
    return pd.DataFrame(
        {
            "outcome": np.repeat(column.terms, k),
            "group": np.tile(np.arange(k), n_terms),
            "mean": means.clip(0, 1) if column.are_shares else means,
            "lower": lower,
            "upper": upper,
            "p_value": gammaincc(len(gaps) / 2, wald / 2),
        }
    )


def _wilson(shares: Floats, sizes: Floats, wald: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
    """Wilson's limits for the group's size, widened to Wald's where the overlap costs more."""
    centres = (shares + Z**2 / (2 * sizes)) / (1 + Z**2 / sizes)
    reach = Z * np.sqrt(shares * (1 - shares) / sizes + (Z / (2 * sizes)) ** 2) / (1 + Z**2 / sizes)
    lower, upper = np.minimum(centres - reach, wald[0]), np.maximum(centres + reach, wald[1])
    return lower.clip(0, 1), upper.clip(0, 1)
