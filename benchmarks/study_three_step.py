"""Coverage of odds ratios and outcome means: `python -m benchmarks.study_three_step [samples]`.

The groups overlap so that the entropy is near 0.7. The rival puts each row in its likeliest group,
and then treats the groups as observed.
"""

import sys
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from scipy.special import softmax

import mixcore as mc
from mixcore._shared.arrays import Floats, Ints
from mixcore.finite import FiniteFit

Z, N_ROWS = 1.959964, 1000
# Log odds against the first group: an intercept, a normal covariate and a binary one.
LOGITS = np.array([[0.0, 0.0, 0.0], [-0.5, 1.0, 0.7], [-0.2, -0.7, 0.5]])
MEANS, PROPORTIONS = np.array([0.0, 1.0, -1.0]), np.array([0.2, 0.6, 0.4])


class Scenario(NamedTuple):
    k: int
    fit: Callable[[Ints, np.random.Generator], FiniteFit]


def normal_groups(groups: Ints, rng: np.random.Generator) -> FiniteFit:
    return mc.finite_mixture(rng.normal(2.7 * groups), 2, covariance="E", n_starts=2)


def latent_classes(groups: Ints, rng: np.random.Generator) -> FiniteFit:
    chances = np.array([[0.17] * 6, [0.83] * 6, [0.83] * 3 + [0.17] * 3])
    items = (rng.random((len(groups), 6)) < chances[groups]).astype(int)
    return mc.finite_mixture(items, 3, family="categorical", n_starts=4)


SCENARIOS = {
    "Two normal groups": Scenario(2, normal_groups),
    "Three latent classes, six items": Scenario(3, latent_classes),
}


def logit_limits(terms: Floats, labels: Ints, k: int) -> Floats:
    """Wald limits (k - 1, q, 2) of a multinomial logit for observed groups."""
    coefficients = np.zeros((k - 1, terms.shape[1]))
    for _ in range(12):
        p = softmax(np.pad(terms @ coefficients.T, ((0, 0), (1, 0))), axis=1)[:, 1:]
        spread = p[:, :, None] * (np.eye(k - 1) - p[:, None])
        information = np.einsum("njl,na,nb->jalb", spread, terms, terms)
        covariance = np.linalg.inv(information.reshape(coefficients.size, -1))
        gradient = (np.eye(k)[labels, 1:] - p).T @ terms
        coefficients += (covariance @ gradient.ravel()).reshape(coefficients.shape)
    errors = np.sqrt(covariance.diagonal()).reshape(coefficients.shape)
    return np.stack([coefficients - Z * errors, coefficients + Z * errors], axis=-1)


def mean_limits(values: Floats, labels: Ints, k: int) -> Floats:
    parts = [values[labels == j] for j in range(k)]
    return np.array([p.mean() + np.r_[-Z, Z] * p.std(ddof=1) / np.sqrt(len(p)) for p in parts])


def covered(limits: Floats, truth: Floats) -> float:
    return float(np.mean((limits[..., 0] <= truth) & (truth <= limits[..., 1])))


def one_sample(scenario: Scenario, seed: int) -> list[float]:
    """The entropy, and then each figure's coverage: corrected, and by likeliest group."""
    rng, k = np.random.default_rng(seed), scenario.k
    covariates = pd.DataFrame({"age": rng.normal(size=N_ROWS), "sex": rng.integers(0, 2, N_ROWS)})
    terms = np.column_stack([np.ones(N_ROWS), covariates])
    groups = (terms @ LOGITS[:k].T + rng.gumbel(size=(N_ROWS, k))).argmax(axis=1)
    outcomes = {
        "score": rng.normal(MEANS[groups]),
        "event": 1.0 * (rng.random(N_ROWS) < PROPORTIONS[groups]),
    }
    fit = scenario.fit(groups, rng)
    labels = fit.memberships(fit.own_rows()).argmax(axis=1)
    true_of = linear_sum_assignment(pd.crosstab(labels, groups), maximize=True)[1]
    logits = (LOGITS[true_of] - LOGITS[true_of[0]])[1:, 1:]
    ratios = mc.membership_effects(fit, covariates)[["lower", "upper"]].to_numpy()
    found = [
        fit.entropy,
        covered(np.log(ratios), logits.ravel()),
        covered(logit_limits(terms, labels, k)[:, 1:], logits),
    ]
    means = mc.outcome_means(fit, outcomes).set_index("outcome")[["lower", "upper"]]
    for (name, values), truth in zip(outcomes.items(), (MEANS, PROPORTIONS), strict=True):
        found.append(covered(means.loc[name].to_numpy(), truth[true_of]))
        found.append(covered(mean_limits(values, labels, k), truth[true_of]))
    return found


if __name__ == "__main__":
    samples = int(sys.argv[1]) if len(sys.argv) > 1 else 300
    print("| groups | entropy | odds ratios | means | proportions |\n|---|---|---|---|---|")
    for title, scenario in SCENARIOS.items():
        entropy, *rates = np.mean([one_sample(scenario, seed) for seed in range(samples)], axis=0)
        cells = [f"{ours:.1%} ({plain:.0%})" for ours, plain in np.reshape(rates, (3, 2))]
        print(f"| {title} | {entropy:.2f} | {' | '.join(cells)} |", flush=True)
