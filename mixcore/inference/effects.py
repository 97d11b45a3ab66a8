"""`membership_effects`: what predicts a row's group, by the three-step method."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, softmax

from mixcore._shared.arrays import Data, Floats
from mixcore._shared.categories import levels_of
from mixcore._shared.cautions import Caution
from mixcore._shared.design import Design
from mixcore._shared.errors import InputError
from mixcore._shared.phrases import counted, listed
from mixcore._shared.results import Fit
from mixcore._shared.tasks import Callback
from mixcore.finite.covariates import UNBOUNDED_ERROR
from mixcore.inference import three_step
from mixcore.inference.association import confusion
from mixcore.inference.grouping import Grouping

_MOST_STEPS, _LONGEST_STEP, _TOL = 200, 3.0, 1e-10


def membership_effects(
    fit: Fit,
    covariates: Data,
    *,
    reference: Mapping[str, Any] | None = None,
    reference_group: int = 0,
    progress: Callback | None = None,
) -> pd.DataFrame:
    """Odds ratios of belonging to each group, for several covariates adjusted for one another.

    Assigning each row to its most probable group biases odds ratios towards 1. This corrects for
    that by maximum likelihood, and the groups stay as they were fitted. The intervals allow for the
    groups having been estimated.

    Parameters
    ----------
    fit : Fit
    covariates : DataFrame, Series or dict
        Numbers or categories, with a row for each row that was fitted. A row with a missing
        covariate is left out.
    reference : dict, optional
        For a column of categories, the level with which the others are compared. By default it
        is the first. A column of numbers that is named here is taken as categories.
    reference_group : int
        The group with which the others are compared.
    progress : callable, optional
        Cancels the work by raising.

    Returns
    -------
    DataFrame
        `group`, `term`, `odds_ratio`, its 95% limits `lower` and `upper`, and `p_value`. A numeric
        covariate's term is its name, and its ratio is for an increase of one unit. A categorical
        one has a term "name=level" for each level. `.attrs["notes"]` holds sentences on separation
        and on rows that were left out.

    References
    ----------
    Vermunt (2010), Latent class modeling with covariates: two improved three-step approaches.
    Political Analysis, 18, 450–469.

    Examples
    --------
    >>> import numpy as np
    >>> import mixcore as mc
    >>> exposed = np.arange(400) < 200
    >>> ill = np.arange(400) % 4 < np.where(exposed, 3, 2)
    >>> fit = mc.gaussian_mixture(np.random.default_rng(0).normal(12 * ill), 2)
    >>> mc.membership_effects(fit, {"exposed": 1 * exposed})["odds_ratio"].round(1).tolist()
    [3.0]
    """
    grouping = three_step.grouping_of(fit, "membership_effects")
    return odds_ratios(grouping, covariates, reference or {}, reference_group, progress)


def odds_ratios(
    grouping: Grouping,
    covariates: Data,
    reference: Mapping[str, Any],
    reference_group: int = 0,
    progress: Callback | None = None,
) -> pd.DataFrame:
    table = _with_references(three_step.beside_rows(grouping, covariates), reference)
    k, weights = grouping.n_groups, grouping.fit.data.weights
    if reference_group not in range(k):
        raise InputError(
            f"There is no group {reference_group}. The groups are numbered from 0 to {k - 1}."
        )
    order = [reference_group, *(j for j in range(k) if j != reference_group)]
    used = np.flatnonzero((weights > 0) & table.notna().all(axis=1))
    Design.of(table, len(table), "covariate")  # names a faulty column, before its blanks cost rows
    design = Design.of(table.iloc[used], len(used), "covariate")
    terms, own = design(table.iloc[used]), grouping.measured_memberships[:, order]
    logit = _Logit(terms, weights[used], own[used], three_step.misclassification(own, weights))
    estimate = logit.maximised()
    inverse = _positive_inverse(logit.information(estimate))

    def shift(memberships: Floats) -> Floats:
        moved = memberships[:, order]
        other = logit._replace(memberships=moved[used], errors=confusion(moved, weights))
        return inverse @ (logit.weights @ other.scores(estimate))

    scores = logit.scores(estimate) @ inverse
    variances = three_step.sandwich_weights(grouping)[used] @ np.square(scores)
    variances += three_step.first_step_covariance(grouping, shift, progress).diagonal()
    is_unbounded = inverse.diagonal() > UNBOUNDED_ERROR**2
    logs, errors = (
        (part.reshape(estimate.shape)[:, 1:] / design.spread).ravel()
        for part in (estimate, np.sqrt(np.where(is_unbounded, np.inf, variances)))
    )
    with np.errstate(over="ignore"):
        found = pd.DataFrame(
            {
                "group": np.repeat(order[1:], len(design.terms)),
                "term": design.terms * (k - 1),
                "odds_ratio": np.where(np.isinf(errors), np.nan, np.exp(logs)),
                "lower": np.exp(logs - three_step.Z * errors),
                "upper": np.exp(logs + three_step.Z * errors),
                "p_value": np.where(np.isinf(errors), np.nan, 2 * ndtr(-np.abs(logs / errors))),
            }
        )
    notes = three_step.shared_notes(grouping, table, "covariate")
    if n_lost := np.count_nonzero(weights) - len(used):
        lost, gappiest = counted(int(n_lost), "row"), table[weights > 0].count().idxmin()
        notes.append(
            Caution(
                "rows_lost", f"Left out {lost} with a missing value, most often in '{gappiest}'."
            )
        )
    if separated := [f"'{term}'" for term in found["term"][np.isinf(errors)].unique()]:
        text = (
            f"Some odds ratios of {listed(separated)} have no finite estimate, because a group is "
            "absent at some values. That is called complete separation. Pool rare categories, or "
            "leave the covariate out."
        )
        notes.append(Caution("separation", text))
    found.attrs["notes"] = tuple(notes)
    return found


def _with_references(table: pd.DataFrame, reference: Mapping[str, Any]) -> pd.DataFrame:
    table = table.copy()
    for name, first in reference.items():
        if name not in table:
            raise InputError(f"The reference level is for '{name}', which is not a covariate.")
        names = level_names(table[name])
        if _level_name(first) not in names:
            raise InputError(f"The covariate '{name}' has no level '{first}'.")
        cells = table[name].astype(object).map(_level_name, na_action="ignore")
        order = list(dict.fromkeys([_level_name(first), *names]))
        table[name] = pd.Categorical(cells.where(cells.isin(order)), order)
    return table


def level_names(cells: pd.Series) -> list[str]:
    """Of a column that is taken as categories, in order."""
    levels = levels_of(cells) or levels_of(cells.astype("category"))
    return [*map(_level_name, levels.labels if levels else ())]


def _level_name(label: Any) -> str:
    return f"{label:.12g}" if isinstance(label, float) else str(label).strip()


class _Logit(NamedTuple):
    """A multinomial logit for the true group, which is seen through known errors of assignment.

    Coefficients are (k - 1, q), against the first group. Each row is assigned in proportion to its
    memberships, so the variance is a sandwich.
    """

    terms: Floats  # (n, q)
    weights: Floats
    memberships: Floats  # (n, k)
    errors: Floats  # (k, k): the chance that a member of one group is assigned to another

    def _chances(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """Of being in each group, and of being assigned to each."""
        true = softmax(np.pad(self.terms @ coefficients.T, ((0, 0), (1, 0))), axis=1)
        return true, (true @ self.errors).clip(1e-100)

    def loglik(self, coefficients: Floats) -> float:
        logs = np.log(self._chances(coefficients)[1])
        return float(self.weights @ (self.memberships * logs).sum(axis=1))

    def scores(self, coefficients: Floats) -> Floats:
        true, assigned = self._chances(coefficients)
        surplus = true * ((self.memberships / assigned) @ self.errors.T - 1)
        return (surplus[:, 1:, None] * self.terms[:, None]).reshape(len(true), -1)

    def information(self, coefficients: Floats) -> Floats:
        true, assigned = self._chances(coefficients)
        ratios, blocks = self.memberships / assigned, []
        for j in range(1, len(self.errors)):
            curvatures = (
                true[:, [j]] * true * ((ratios / assigned * self.errors[j]) @ self.errors.T - 1)
            )
            curvatures[:, j] += true[:, j] * (1 - ratios @ self.errors[j])
            weighted = self.terms.T * self.weights
            blocks.append([(weighted * each) @ self.terms for each in curvatures.T[1:]])
        return np.block(blocks)

    def maximised(self) -> Floats:
        """By Newton's method, with steps that are halved until they gain."""
        shares = (self.weights @ self.memberships).clip(1e-6)
        coefficients = np.log(shares[1:] / shares[0])[:, None] * np.eye(1, self.terms.shape[1])
        for _ in range(_MOST_STEPS):
            gradient = self.weights @ self.scores(coefficients)
            step = _positive_inverse(self.information(coefficients)) @ gradient
            if step @ gradient < _TOL:
                break
            step = step.reshape(coefficients.shape) / max(1.0, np.abs(step).max() / _LONGEST_STEP)
            before = self.loglik(coefficients)
            tried = (coefficients + step / 2**halving for halving in range(20))
            if (better := next((c for c in tried if self.loglik(c) > before), None)) is None:
                break
            coefficients = better
        return coefficients


def _positive_inverse(information: Floats) -> Floats:
    values, vectors = np.linalg.eigh(information)
    return (vectors / np.abs(values).clip(1e-9)) @ vectors.T
