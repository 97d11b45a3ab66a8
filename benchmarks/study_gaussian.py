"""The penalised-likelihood paper's simulations: `python -m benchmarks.study_gaussian [samples]`."""

import sys

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore.gaussian import GaussianFit, gaussian_mixture
from mixcore.simulation import MODELS

# The paper's number of right counts in 10 samples, and its mean error over those samples.
PUBLISHED = {
    "unimodal_2d": (4, 0.095),
    "bimodal_2d": (2, 0.093),
    "unimodal_3d": (1, 0.191),
    "bimodal_3d": (1, 0.187),
    "normal_8d": (0, 0.422),
}


def absolute_error(fit: GaussianFit, points: Floats, true_logs: Floats) -> float:
    """The integral of |f - g|, which is twice the mean of (1 - g / f)+ over points drawn from f."""
    return float(-2 * np.expm1((fit.logpdf(points) - true_logs).clip(max=0)).mean())


def counts_and_errors(n_samples: int) -> None:
    print(
        "| model | n | default: right | error | paper preset: right | error | published | error |"
    )
    print("|---" * 8 + "|")
    for name, (right, error) in PUBLISHED.items():
        model = MODELS[name]
        points, _ = model.draw(20_000, seed=n_samples)
        true_logs = model.logpdf(points)
        samples = [model.draw(model.n, seed)[0] for seed in range(n_samples)]
        cells = [name, str(model.n)]
        for penalty in ("auto", "paper"):
            fits = [gaussian_mixture(x, penalty=penalty) for x in samples]
            found = sum(fit.n_components == len(model.groups) for fit in fits)
            errors = [absolute_error(fit, points, true_logs) for fit in fits]
            cells += [f"{found} of {n_samples}", f"{np.mean(errors):.3f}"]
        print("| " + " | ".join([*cells, f"{right} of 10", f"{error:.3f}"]) + " |", flush=True)


def small_group(n_samples: int) -> None:
    print("\n50 of 5,000 rows, 8 standard deviations from the rest\n")
    print("| columns | found by the default | by the paper preset |\n|---|---|---|")
    for d in (1, 2, 4):
        found = {"auto": 0, "paper": 0}
        for seed in range(n_samples):
            x = np.random.default_rng(seed).normal(size=(5000, d))
            x[:50, 0] += 8
            for penalty in found:
                fit = gaussian_mixture(x, penalty=penalty)
                found[penalty] += fit.n_components == 2 and abs(fit.weights[1] - 0.01) < 0.001
        print(f"| {d} | {found['auto']} of {n_samples} | {found['paper']} |", flush=True)


if __name__ == "__main__":
    samples = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    counts_and_errors(samples)
    small_group(samples)
