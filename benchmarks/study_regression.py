"""Mixtures of regressions by simulation: `python -m benchmarks.study_regression [samples]`."""

import sys
from collections.abc import Sequence

import numpy as np

from mixcore import regression_mixture
from mixcore._shared.arrays import Floats, Ints


def trajectories(
    rng: np.random.Generator, n: int, n_visits: int, slopes: Sequence[float]
) -> tuple[Floats, Floats, Ints]:
    """The response, time and subject. Each subject has a level and a slope of its own."""
    who = np.repeat(np.arange(n), n_visits)
    t = np.tile(np.arange(n_visits), n) + rng.uniform(-0.3, 0.3, len(who))
    own = rng.choice(slopes, n) + rng.normal(0, 0.3, n)
    return rng.normal(10, 2, n)[who] + own[who] * t + rng.normal(size=len(who)), t, who


def _coverage(rng: np.random.Generator, n: int = 500) -> tuple[float, float, float]:
    """The entropy, and how many intervals cover: ours, and those of rows taken as classified."""
    truth = np.array([[0.0, 0.5], [1.0, 2.0]])
    x, group = rng.uniform(0, 3, n), (rng.random(n) < 0.4).astype(int)
    y = truth[group, 0] + truth[group, 1] * x + rng.normal(0, 1, n)
    fit, naive = regression_mixture(y, x, 2), []
    table = fit.coefficients
    ours = (table["lower"] <= truth.ravel()) & (truth.ravel() <= table["upper"])
    for j, own in enumerate(truth):
        rows = fit.predict() == j
        estimate, covariance = np.polyfit(x[rows], y[rows], 1, cov=True)
        naive += [*(np.abs(estimate - own[::-1]) <= 1.96 * np.sqrt(covariance.diagonal()))]
    return fit.criteria.entropy, float(ours.mean()), float(np.mean(naive))


def main(n_samples: int = 200) -> None:
    rng = np.random.default_rng(1)
    entropy, ours, naive = np.mean([_coverage(rng) for _ in range(n_samples)], axis=0)
    print(f"Entropy {entropy:.2f}: {ours:.1%} of intervals cover, and {naive:.1%} after assigning")
    samples = (
        trajectories(rng, rng.choice([60, 200, 600]), 5, [0.5]) for _ in range(n_samples // 2)
    )
    counts = np.array([regression_mixture(y, t, subject=s).n_components for y, t, s in samples])
    print(f"One population of trajectories is called one in {np.mean(counts == 1):.0%}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
