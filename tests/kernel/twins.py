"""npEM and spEM written plainly, in time quadratic in the rows, and small data sets."""

from types import SimpleNamespace

import numpy as np
from scipy import special

from tests.support import load

WATER = load("water_level").filter(like="clock")
WATER_BLOCKS = [4, 3, 2, 1, 3, 4, 1, 2]


def two_groups(seed=0, d=3, sizes=(150, 350), gap=5.0):
    rng = np.random.default_rng(seed)
    return np.vstack([rng.normal(size=(sizes[0], d)), rng.normal(size=(sizes[1], d)) + gap])


def mentions(fit, words):
    return any(words in warning for warning in fit.warnings)


def log_estimate(at, points, masses, bandwidth):
    """The logarithm of a weighted Gaussian kernel estimate."""
    with np.errstate(divide="ignore"):
        logs = np.log(masses / masses.sum()) - 0.5 * ((at[:, None] - points) / bandwidth) ** 2
    return special.logsumexp(logs, axis=1) - np.log(bandwidth * np.sqrt(2 * np.pi))


def _quartile_range(values, masses):
    order = np.argsort(values)
    shares = np.cumsum(masses[order]) / masses.sum()
    last = np.searchsorted(shares, np.array([0.25, 0.75]) + 1e-10, side="right") - 1
    return np.ptp(values[order][last.clip(0)])


def _describe(cells, shares, shape):
    """One block of one component: equations 13 and 14, without the values beyond 1e5."""
    present = ~np.isnan(cells)
    values, masses = cells[present], np.broadcast_to(shares[:, None], cells.shape)[present]
    tame = masses * (np.abs(values) < 1e5)
    mean = np.average(values, weights=tame)
    deviation = np.sqrt(np.average((values - mean) ** 2, weights=tame))
    scale = 1.0 if shape in ("free", "symmetric") else deviation
    return SimpleNamespace(
        rows=np.nonzero(present)[0],
        scores=(values - mean) / scale,
        masses=masses,
        mean=mean,
        deviation=deviation,
        scale=scale,
    )


def _adaptive(terms):
    totals = [term.masses.sum() for term in terms]
    variance = np.average([(term.deviation / term.scale) ** 2 for term in terms], weights=totals)
    spread = np.average([_quartile_range(t.scores, t.masses) for t in terms], weights=totals)
    return 0.9 * min(np.sqrt(variance), spread / 1.34) * sum(totals) ** -0.2


def npem(x, posterior, blocks, shape, bandwidth, n_steps):
    """`n_steps` of section 3.1 from responsibilities (n, k). `blocks` is (k, d), from 0."""
    blocks = np.asarray(blocks)
    for _ in range(n_steps):
        weights = posterior.mean(axis=0)
        terms = {
            (j, block): _describe(x[:, row == block], posterior[:, j], shape)
            for j, row in enumerate(blocks)
            for block in set(row)
        }
        joint = np.tile(np.log(weights), (len(x), 1))
        for (j, block), term in terms.items():
            sharing = [
                other
                for (i, b), other in terms.items()
                if (i == j or shape not in ("free", "component"))
                and (b == block or shape not in ("free", "block"))
            ]
            points = np.concatenate([other.scores for other in sharing])
            masses = np.concatenate([other.masses for other in sharing])
            if shape == "symmetric":
                points, masses = np.r_[points, -points], np.r_[masses, masses]
            width = _adaptive(sharing) if bandwidth == "adaptive" else bandwidth
            logs = log_estimate(term.scores, points, masses, width) - np.log(term.scale)
            np.add.at(joint[:, j], term.rows, logs)
        posterior = special.softmax(joint, axis=1)
    loglik = special.logsumexp(joint, axis=1).sum()
    return SimpleNamespace(weights=weights, posterior=posterior, loglik=loglik, terms=terms)
