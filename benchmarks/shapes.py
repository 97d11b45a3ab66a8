"""Simulated tables whose number of populations is known. Each takes a generator and a row count."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.special import expit

from mixcore._shared.arrays import Floats

Draw = Callable[[np.random.Generator, int], Any]


def linked(rng: np.random.Generator, n: int, d: int) -> Floats:
    """Standard normal columns that share half of their variance."""
    return rng.multivariate_normal(np.zeros(d), (1 + np.eye(d)) / 2, n)


def student(rng: np.random.Generator, n: int, d: int) -> Floats:
    return linked(rng, n, d) * np.sqrt(2 / rng.gamma(2, size=(n, 1)))


def factors(rng: np.random.Generator, n: int, d: int) -> Floats:
    return rng.normal(size=(n, 3)) @ rng.normal(size=(3, d)) + rng.normal(size=(n, d))


def places(rng: np.random.Generator, n: int, shares: Sequence[float], *at: Any) -> Floats:
    """For each row, one of `at`."""
    return np.array(at, dtype=np.float64)[rng.choice(len(at), n, p=shares)]


def overdispersed(rng: np.random.Generator, means: Floats, size: float) -> Any:
    return rng.poisson(means * rng.gamma(size, 1 / size, len(means)))


def heaped(rng: np.random.Generator, n: int) -> Floats:
    steps = places(rng, n, [0.6, 0.4], 1, 5)
    return (rng.normal(170, 10, n) / steps).round() * steps


def proportions(rng: np.random.Generator, n: int) -> Floats:
    return rng.beta(*places(rng, n, [0.6, 0.4], [1.2, 12], [12, 1.5]).T)


def widths(rng: np.random.Generator, n: int) -> Floats:
    return rng.normal(*places(rng, n, [0.3, 0.4, 0.3], [0, 0.3], [4, 1], [14, 2.5]).T)


def ratings(rng: np.random.Generator, n: int) -> Floats:
    means = places(rng, n, [0.3, 0.45, 0.25], [2], [3.1], [4.2])
    return rng.normal(means, 0.7, (n, 12)).round().clip(1, 5)


ONE: dict[str, Draw] = {
    "normal": lambda r, n: r.normal(50, 10, n),
    "lognormal": lambda r, n: r.lognormal(0, 1, n),
    "gamma": lambda r, n: r.gamma(2, 3, n),
    "exponential": lambda r, n: r.exponential(5, n),
    "skewed to the left": lambda r, n: -r.gamma(3, 1, n),
    "t, 3 df": lambda r, n: r.standard_t(3, n),
    "uniform": lambda r, n: r.uniform(3, 10, n),
    "beta": lambda r, n: r.beta(2, 6, n),
    "rounded": lambda r, n: r.normal(10, 1.5, n).round(),
    "heaped on fives": heaped,
    "with a ceiling": lambda r, n: r.normal(85, 12, n).round().clip(0, 100),
    "dilutions": lambda r, n: 2 ** r.normal(0, 1.2, n).round(),
    "three outliers": lambda r, n: np.r_[r.normal(20, 2, n - 3), 45, 60, -10],
    "counts": lambda r, n: overdispersed(r, np.full(n, 8.0), 2),
    "normal × 6": lambda r, n: linked(r, n, 6),
    "lognormal × 4": lambda r, n: np.exp(0.7 * linked(r, n, 4)),
    "t × 3": lambda r, n: student(r, n, 3),
    "shifted exponential × 3": lambda r, n: r.exponential(size=(n, 3)) - 0.3,
    "square": lambda r, n: r.uniform(size=(n, 2)),
    "ratings × 6": lambda r, n: (3.5 + linked(r, n, 6)).round().clip(1, 5),
    "factors × 80": lambda r, n: factors(r, n, 80),
}
SEVERAL: dict[str, tuple[int, Draw]] = {
    "two normals, 4 SD apart": (2, lambda r, n: r.normal(places(r, n, [0.7, 0.3], 0, 4))),
    "two normals, 3 SD apart": (2, lambda r, n: r.normal(places(r, n, [0.5, 0.5], 0, 3))),
    "two lognormals": (2, lambda r, n: r.lognormal(places(r, n, [0.6, 0.4], 0, 2.7), 0.6)),
    "two t": (2, lambda r, n: r.standard_t(3, n) + places(r, n, [0.6, 0.4], 0, 6)),
    "two uniforms": (2, lambda r, n: r.random(n) + places(r, n, [0.6, 0.4], 0, 1.3)),
    "two betas": (2, proportions),
    "two counts": (2, lambda r, n: overdispersed(r, places(r, n, [0.75, 0.25], 4, 300), 3)),
    "zeros and a gamma": (2, lambda r, n: r.gamma(2, 3, n) * places(r, n, [0.4, 0.6], 0, 1)),
    "a rare group": (2, lambda r, n: r.normal(places(r, n, [0.96, 0.04], 0, 7))),
    "three widths": (3, widths),
    "three ratings × 12": (3, ratings),
    "two skewed × 4": (
        2,
        lambda r, n: np.exp(linked(r, n, 4) / 2 + places(r, n, [0.6, 0.4], [0] * 4, [2, 0, -1, 1])),
    ),
    "three t × 3": (
        3,
        lambda r, n: student(r, n, 3) + places(r, n, [0.4, 0.3, 0.3], *6 * np.eye(3, k=-1)),
    ),
    "two × 80": (2, lambda r, n: factors(r, n, 80) + places(r, n, [0.5, 0.5], [0], [1.2])),
}
SHAPES = {name: (1, draw) for name, draw in ONE.items()} | SEVERAL


def answers(rng: np.random.Generator, chances: Floats) -> Any:
    return rng.binomial(1, chances)


def measured_and_derived(logs: Floats) -> Floats:
    """Two lengths, with their product, ratio and diagonal."""
    a, b = np.exp(logs).T
    return np.column_stack([a, b, a * b, a / b, np.sqrt(a * a + b * b)]).round(4)


def grid(rng: np.random.Generator, n: int, *sides: int) -> Floats:
    """Unit normals at the points of a grid, 9 apart."""
    return rng.normal(9.0 * rng.integers(sides, size=(n, len(sides))))


def shoulder(rng: np.random.Generator, n: int) -> Floats:
    return rng.lognormal(*places(rng, n, [0.6, 0.4], [0, 0.35], [1.5, 0.65]).T)


_THIRDS = [1 / 3] * 3
# What recorded tables have: codes, limits, items, computed or idle columns, and many groups.
RECORDED: dict[str, tuple[int, Draw]] = {
    "a code beside measurements": (1, lambda r, n: np.c_[linked(r, n, 3), r.binomial(4, 0.5, n)]),
    "floors × 3": (1, lambda r, n: linked(r, n, 3).clip(-0.9, 1.6)),
    "derived columns": (1, lambda r, n: measured_and_derived(1 + linked(r, n, 2) / 5)),
    "items of one trait": (
        1,
        lambda r, n: answers(r, expit(r.normal(np.linspace(-1, 1, 9)) + r.normal(0, 1.6, (n, 1)))),
    ),
    "a shoulder": (2, shoulder),
    "three classes of items": (
        3,
        lambda r, n: answers(r, places(r, n, _THIRDS, *0.12 + 0.75 * np.eye(3).repeat(3, axis=1))),
    ),
    "three with derived columns": (
        3,
        lambda r, n: measured_and_derived(
            linked(r, n, 2) / 14 + places(r, n, _THIRDS, [1, 0], [1.45, 0.1], [1.5, 0.6])
        ),
    ),
    "three in 3 of 30 columns": (
        3,
        lambda r, n: r.normal(places(r, n, _THIRDS, *4 * np.eye(3, 30))),
    ),
    "twenty in a plane": (20, lambda r, n: grid(r, n, 4, 5)),
}
