"""`cutoffs`: where the likeliest group changes, and how often that rule errs."""

from dataclasses import dataclass

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.errors import InputError
from mixcore._shared.results import Fit

_FARTHEST = 1e6  # times the range of the data; further out, rounding would decide
_SCAN = 4000


@dataclass(frozen=True, eq=False)
class Rule:
    """Assigning each value to its likeliest group."""

    cuts: Floats
    winners: Ints  # the group on each stretch, one more than there are cuts
    error_rate: float  # the share of rows that the rule misassigns, if the fit is true

    @property
    def both_tails(self) -> bool:
        """Whether one group wins at both ends, with others in between."""
        return len(self.cuts) > 0 and self.winners[0] == self.winners[-1]


def cutoffs(fit: Fit) -> Floats:
    """Every value of a single column at which the most probable group changes.

    Parameters
    ----------
    fit : Fit
        A fit to one column. One that assumes no shape (npem or log-concave) is searched over the
        range of its data, and any other far beyond it.

    Returns
    -------
    ndarray
        The cut-offs in increasing order. They allow for the groups' weights. Two normal groups with
        unequal variances have two.

    References
    ----------
    McLachlan, G. J. and Peel, D. (2000). Finite Mixture Models. Wiley. This is the Bayes rule.

    Examples
    --------
    >>> import mixcore as mc
    >>> mc.cutoffs(mc.npmle([0, 0, 10, 10], mc.Normal(1))).round(2)
    array([5.])
    """
    return _changes(fit)[0]


def cutoff_rule(fit: Fit, clusters: Ints | None = None) -> Rule:
    """`clusters` gives the group that each component counts towards: by default, its own."""
    cuts, components = _changes(fit)
    clusters = np.arange(fit.n_components) if clusters is None else clusters
    return Rule(*_stretches(cuts, clusters[components]), _error_rate(fit, clusters))


def require_one_column(fit: Fit) -> None:
    if not isinstance(fit, Fit):
        raise InputError("cutoffs takes one fit, such as a Gaussian mixture or path.fits[level].")
    if fit.data.n_columns != 1:
        raise InputError("Cut-offs need a fit to one column.")


def _changes(fit: Fit) -> tuple[Floats, Ints]:
    require_one_column(fit)
    points = _probes(fit)
    labels = _winners(fit, points)
    for _ in range(100):  # bisect every change; a group met on the way adds another
        changes = np.flatnonzero(np.diff(labels))
        middles = (points[changes] + points[changes + 1]) / 2
        open_ = (middles > points[changes]) & (middles < points[changes + 1])
        if not open_.any():
            break
        places = changes[open_] + 1
        labels = np.insert(labels, places, _winners(fit, middles[open_]))
        points = np.insert(points, places, middles[open_])
    return _stretches(points[1:], labels)


def _stretches(borders: Floats, labels: Ints) -> tuple[Floats, Ints]:
    """Join neighbours that have the same label. borders[i] lies between labels i and i + 1."""
    changes = np.flatnonzero(np.diff(labels))
    return borders[changes], labels[np.r_[0, changes + 1]]


def _winners(fit: Fit, points: Floats) -> Ints:
    return fit.memberships(points[:, None]).argmax(axis=1)


def _probes(fit: Fit) -> Floats:
    """Sorted points that fall in every stretch with a winner of its own."""
    values = fit.data.values[fit.data.weights > 0, 0]
    low, high = np.nanmin(values), np.nanmax(values)
    parts = [np.linspace(low, high, _SCAN), np.nanquantile(values, np.linspace(0, 1, _SCAN))]
    if fit.extrapolates:
        reach = ((high - low) or 1.0) * np.geomspace(1e-3, _FARTHEST, 400)
        own = fit.cutoff_probes().clip(low - reach[-1], high + reach[-1])
        parts += [low - reach, high + reach, own[~np.isnan(own)]]
    points = np.unique(np.concatenate(parts).clip(*fit.value_range(0)))
    with np.errstate(invalid="ignore"):  # at an end of the range, no component may have a density
        return points[fit.memberships(points[:, None]).sum(axis=1) > 0]


def _error_rate(fit: Fit, clusters: Ints) -> float:
    probes = _probes(fit)
    if fit.is_discrete:
        probes = np.unique(probes.round())
    joint = fit.marginals(0, probes) * fit.weights
    lost = (joint * (clusters != clusters[joint.argmax(axis=1), None])).sum(axis=1)
    ends = (lost[0] + lost[-1]) / 2 if fit.is_discrete else 0.0  # makes the trapezoids a sum
    return float(np.trapezoid(lost, probes) + ends)
