"""Misclassification on Models I to VIII of Hu, Wu and Yao (2016), beside the Bayes rule.

python -m benchmarks.study_logconcave [--samples 20] [II III ...]
"""

import argparse

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore.gaussian import gaussian_mixture
from mixcore.logconcave import logconcave_mixture
from mixcore.simulation import MODELS, Model

# The paper's Tables 2 and 3: rows misclassified of 500, by its Gaussian and log-concave fits.
PAPER = {
    "I": (17.56, 10.86),
    "II": (30.35, 13.28),
    "III": (12.43, 4.79),
    "IV": (7.97, 3.21),
    "V": (3.17, 3.51),
    "VI": (33.95, 37.12),
    "VII": (21.95, 23.57),
    "VIII": (17.71, 18.20),
}
HEADINGS = (
    "model",
    "samples",
    "Bayes rule",
    "Gaussian",
    "Gaussian, common covariance",
    "log-concave",
    "log-concave minus Gaussian",
    "paper: Gaussian, log-concave",
)


def _misclassified(predicted: Ints, truth: Ints) -> int:
    """Under the better of the two ways to match two groups."""
    wrong = int(np.count_nonzero(predicted != truth))
    return min(wrong, len(truth) - wrong)


def _errors(model: Model, seed: int) -> list[int]:
    x, truth = model.draw(model.n, seed)
    predictions = (
        model.log_joint(x).argmax(axis=1),
        gaussian_mixture(x, 2).predict(x),
        gaussian_mixture(x, 2, common_covariance=True).predict(x),
        logconcave_mixture(x, 2).predict(x),
    )
    return [_misclassified(predicted, truth) for predicted in predictions]


def _mean_and_error(values: Floats) -> str:
    return f"{values.mean():.1f} ± {values.std(ddof=1) / np.sqrt(len(values)):.1f}"


def _print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description="Rows misclassified of 500: mean ± its error.")
    parser.add_argument("models", nargs="*", default=list(PAPER), help="numerals from I to VIII")
    parser.add_argument("--samples", type=int, default=20, help="per model, with seeds from 0")
    arguments = parser.parse_args()
    if arguments.samples < 2 or not set(arguments.models) <= PAPER.keys():
        parser.error(f"give at least 2 samples, and models among {', '.join(PAPER)}")

    _print_row(*HEADINGS)
    _print_row(*["---"] * len(HEADINGS))
    for numeral in arguments.models:
        model = MODELS[f"model_{numeral}"]
        errors = np.array([_errors(model, seed) for seed in range(arguments.samples)], dtype=float)
        summaries = map(_mean_and_error, [*errors.T, errors[:, 3] - errors[:, 1]])
        _print_row(numeral, len(errors), *summaries, "{:.2f}, {:.2f}".format(*PAPER[numeral]))


if __name__ == "__main__":
    main()
