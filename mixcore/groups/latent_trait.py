"""Latent classes against one continuous trait.

Items that all measure one trait always yield classes, ordered from low to high. So the classes are
set against the model of that trait: the generalised partial credit model (Muraki 1992), which is
the two-parameter logistic model for yes/no items, and Bock's (1972) for unordered categories.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy
from scipy.special import chdtrc

from mixcore._shared.arrays import Floats
from mixcore._shared.numerics import principal_axes
from mixcore._shared.sample import Sample
from mixcore.finite.criteria import bic
from mixcore.finite.families import item_kernels as kernels
from mixcore.finite.families.items import CategoricalFamily
from mixcore.finite.kernels import expectation_step
from mixcore.finite.result import FiniteFit
from mixcore.groups.rules import RULES

_NODES = np.linspace(-4, 4, 24)
_LOG_PRIOR = -0.5 * _NODES**2 - np.log(np.exp(-0.5 * _NODES**2).sum())
_MOST_ROWS = 5000
_LEVEL = 0.001  # of the test for association that the classes leave unexplained


class ClassEvidence(NamedTuple):
    n_classes: int  # by BIC
    trait_gain: float  # the BIC of those classes less that of one trait; NaN if it was not fitted
    has_residual_association: bool

    @property
    def is_continuum(self) -> bool:
        return self.trait_gain > RULES.trait_margin

    @property
    def rules_out_trait(self) -> bool:
        return self.trait_gain < -RULES.trait_margin

    @classmethod
    def of(cls, classes: FiniteFit, families: Sequence[str]) -> "ClassEvidence":
        """With fewer than four items, a trait and two classes cannot be told apart."""
        k, rows = classes.n_components, classes.setting.distinct
        if k == 1:
            return cls(1, np.nan, False)
        gain = np.nan
        if rows.n_columns >= 4:
            few = rows.take(slice(None, None, 1 + len(rows) // _MOST_ROWS))
            loglik, n_parameters = fit_trait(few, [name == "ordinal" for name in families])
            ours = float(few.weights @ classes.log_mixture(few.values))
            lead = (loglik - ours) * rows.total / few.total
            gain = classes.bic - bic(classes.loglik + lead, n_parameters, rows.total)
        return cls(k, float(gain), _residual_p_value(classes) < _LEVEL)


def fit_trait(rows: Sample, is_ordinal: Sequence[bool]) -> tuple[float, int]:
    """The maximum log-likelihood of one normal trait, and its number of parameters."""
    family = CategoricalFamily.for_rows("categorical", rows)
    data, edges, sizes = family.encode(rows)[0], family.edges, np.diff(family.edges)
    items, ranks = np.repeat(np.arange(len(sizes)), sizes), np.concatenate([*map(np.arange, sizes)])
    # Each level's slope is a multiple of one parameter: its item's if ordinal, or else its own.
    ordinal = np.asarray(is_ordinal)[items]
    owners = np.where(ordinal, edges[items], np.arange(family.width))
    multiples = np.where(ordinal, ranks - (sizes[items] - 1) / 2, 1.0)

    def objective(parameters: Floats) -> tuple[float, Floats]:
        intercepts, slopes = parameters.reshape(2, -1)
        logs = kernels.normalised_logits(
            intercepts + np.outer(_NODES, slopes[owners] * multiples), edges
        )
        terms = kernels.log_densities(data, logs) + _LOG_PRIOR[:, None]
        loglik = expectation_step(terms, rows.weights)
        counts = kernels.expected_counts(data, terms)
        residuals = counts - np.add.reduceat(counts, edges[:-1], axis=1)[:, items] * np.exp(logs)
        by_slope = np.bincount(owners, multiples * (_NODES @ residuals), family.width)
        return -loglik / rows.total, -np.r_[residuals.sum(axis=0), by_slope] / rows.total

    answers = np.zeros((len(rows), family.width + 1))
    np.put_along_axis(answers, data.cells, 1.0, axis=1)
    centre, _, axes = principal_axes(answers[:, :-1], rows.weights)
    slopes = np.bincount(owners, multiples * axes[0], family.width)
    start = np.r_[np.log(centre + 1e-6), slopes / np.abs(slopes).max()]
    found = scipy.optimize.minimize(
        objective, start, jac=True, method="L-BFGS-B", options={"ftol": 1e-8}
    )
    n_slopes = np.where(is_ordinal, np.minimum(sizes - 1, 1), sizes - 1).sum()
    return -found.fun * rows.total, int((sizes - 1).sum() + n_slopes)


def _residual_p_value(classes: FiniteFit) -> float:
    """Of the correlations between the items' scores that remain within the classes."""
    rows = classes.setting.distinct
    rows = rows.take(slice(None, None, 1 + len(rows) // _MOST_ROWS))
    shares, (means, covariances) = (
        classes.responsibilities(rows),
        classes.model.moments(classes.components),
    )
    offsets = np.nan_to_num(rows.values[None] - means[:, None])
    cross = np.einsum(
        "jia,jib->ab", offsets * (shares.T * rows.weights)[:, :, None], offsets, optimize=True
    )
    variances = covariances.diagonal(axis1=1, axis2=2)
    chance = variances.T * (classes.weights * rows.total) @ variances + 1.0
    pairs = np.triu_indices(rows.n_columns, 1)
    return float(chdtrc(len(pairs[0]), (cross**2 / chance)[pairs].sum()))
