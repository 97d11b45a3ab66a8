"""Section 5 of Benaglia, Chauveau and Hunter (2009): `python -m benchmarks.study_npem [share]`.

`share` scales the paper's numbers of replications.
"""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats
from scipy.cluster.vq import vq

from mixcore._shared.arrays import Floats, Ints
from mixcore.kernel import KernelFit, npem
from mixcore.simulation import MODELS

# Name, rows, first weight, second mean, whether the columns form one block, replications, and the
# published bias and mean squared error of the first weight.
TABLE_2 = [
    ("(a) λ₁ = 1/4", 100, 1 / 4, [1.0] * 8, True, 1000, 0.00332, 0.00382),
    ("(a) λ₁ = 1/2", 100, 1 / 2, [1.0] * 8, True, 1000, -0.00085, 0.00484),
    ("(b) μ₂ = 1", 20, 1 / 3, [1.0] * 6, True, 5000, 0.05458, 0.0387),
    ("(b) μ₂ = 3", 20, 1 / 3, [3.0] * 6, True, 5000, -0.00004, 0.0109),
    ("(c) λ₁ = 0.3", 500, 0.3, [1.0, 1.5, 2.0], False, 500, -0.00011, 0.00083),
    ("(c) λ₁ = 0.5", 500, 0.5, [1.0, 1.5, 2.0], False, 500, 0.00186, 0.00112),
    ("(c) λ₁ = 0.8", 500, 0.8, [1.0, 1.5, 2.0], False, 500, -0.00204, 0.00074),
]
TABLE_3 = {
    "spEM": "0.0042, 0.1154, 0.0373 | -0.0229, 0.0056, -0.0898",
    "spSEM": "0.0044, 0.1880, 0.0459 | -0.0246, 0.0413, -0.1003",
}


def kmeans_from(x: Floats, centres: Floats) -> Ints | None:
    """The paper's start: two-means from given centres. None if one of them attracts no row."""
    labels = vq(x, centres)[0]
    while 0 < labels.sum() < len(x):
        moved = vq(x, np.array([x[labels == j].mean(axis=0) for j in (0, 1)]))[0]
        if (moved == labels).all():
            return labels
        labels = moved
    return None


def from_start(x: Floats, start: Any, **options: Any) -> KernelFit:
    """The result of this start, even where a group collapsed: the paper counts those too."""
    return npem(x, 2, start=start, n_starts=1, **options).solutions[-1]


def draw(margins: Sequence[Sequence[Any]], weight: float, rng: np.random.Generator) -> Floats:
    first = rng.binomial(500, weight)
    groups = zip(margins, (first, 500 - first), strict=True)
    return np.vstack([np.column_stack([m.rvs(n, rng) for m in group]) for group, n in groups])


def density_errors(replications: int) -> None:
    print("Section 5.1: the largest root MISE among the six densities (published: below 0.16)\n")
    weights = (0.1, 0.2, 0.3, 0.4)
    print("| model | bandwidth | " + " | ".join(f"λ₁ = {weight}" for weight in weights) + " |")
    print("|---" * 6 + "|")
    grid, step = np.linspace(-12, 20, 641, retstep=True)
    for name in ("hall_normal", "hall_laplace", "hall_t"):
        margins = [group.margins for group in MODELS[name].groups]
        truth = np.array([[margin.pdf(grid) for margin in group] for group in margins])
        for bandwidth in ("silverman", "adaptive"):
            cells = []
            for weight in weights:
                rng, squares = np.random.default_rng(0), np.zeros((2, 3))
                for _ in range(replications):
                    x = draw(margins, weight, rng)
                    start = kmeans_from(x, np.array([[0.0] * 3, [4.0] * 3]))
                    fit = from_start(x, start, bandwidth=bandwidth)
                    found = [[fit.density(j, b, grid) for b in range(3)] for j in range(2)]
                    squares += step * np.square(found - truth).sum(axis=2)
                cells.append(f"{np.sqrt(squares.max() / replications):.3f}")
            print(f"| {name} | {bandwidth} | " + " | ".join(cells) + " |", flush=True)


def weight_errors(share: float) -> None:
    print("\nTable 2: the first weight\n")
    print("| example | bias | published | MSE ± standard error | published |")
    print("|---" * 5 + "|")
    for name, n, weight, mean, one_block, replications, bias, mse in TABLE_2:
        rng, d = np.random.default_rng(0), len(mean)
        errors: list[float] = []
        while len(errors) < share * replications:
            x = rng.normal(size=(n, d)) + np.outer(rng.random(n) >= weight, mean)
            start = kmeans_from(x, np.array([[0.0] * d, mean]))
            if start is not None:
                blocks = [0] * d if one_block else None
                fit = from_start(x, start, blocks=blocks, bandwidth="silverman")
                errors.append(fit.weights[0] - weight)
        squares = np.square(errors)
        found = f"{squares.mean():.5f} ± {stats.sem(squares):.5f}"
        print(f"| {name} | {np.mean(errors):.4f} | {bias:.4f} | {found} | {mse} |", flush=True)


def symmetric_errors(replications: int) -> None:
    print("\nTable 3: λ, μ₁ and μ₂ of the symmetric form\n")
    print("| algorithm | MSE | bias | published MSE | published bias |")
    print("|---" * 5 + "|")
    truth = np.array([0.25, -1.0, 2.0])
    for name, stochastic, steps in ("spEM", False, 20), ("spSEM", True, 100):
        rng, errors = np.random.default_rng(0), np.empty((replications, 3))
        options = {"bandwidth": 1.06 * 100**-0.2, "stochastic": stochastic, "max_iter": steps}
        for seed in range(replications):
            x = rng.normal(size=100) + np.where(rng.random(100) < truth[0], truth[1], truth[2])
            start = [0.25, 0.75] * np.exp(-0.5 * (x[:, None] - truth[1:]) ** 2)
            fit = from_start(x, start, shape="symmetric", seed=seed, **options)
            errors[seed] = [fit.weights[0], *fit.locations[:, 0]] - truth
        mse, bias = (", ".join(f"{v:.4f}" for v in e.mean(axis=0)) for e in (errors**2, errors))
        print(f"| {name} | {mse} | {bias} | {TABLE_3[name]} |", flush=True)


if __name__ == "__main__":
    scale = float(sys.argv[1]) if len(sys.argv) > 1 else 1.0
    density_errors(round(300 * scale))
    weight_errors(scale)
    symmetric_errors(round(10_000 * scale))
