"""The covariance of the estimates, from the observed information by Louis's (1982) identity."""

from itertools import combinations_with_replacement

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore.finite.problem import Problem
from mixcore.finite.weights import multinomial_information

_NUDGE = 1e-4


def covariances(problem: Problem, mixture: Floats, n_free: int) -> Floats:
    """(k, n_free, n_free), of each component's first parameters, given all that is estimated."""
    (k, _), frequencies = mixture.shape, problem.rows.weights
    components, shares = problem.components(mixture), problem.responsibilities(mixture).T

    def log_density(*nudges: tuple[int, int]) -> Floats:
        moved = components.copy()
        for parameter, sign in nudges:
            moved[:, parameter] += sign * _NUDGE
        return problem.model.log_density(problem.data, moved)

    scores = np.stack(
        [log_density((a, 1)) - log_density((a, -1)) for a in range(n_free)], axis=1
    ) / (2 * _NUDGE)
    complete = np.empty((k, n_free, n_free))
    for a, b in combinations_with_replacement(range(n_free), 2):
        signed = sum(s * t * log_density((a, s), (b, t)) for s in (1, -1) for t in (1, -1))
        complete[:, a, b] = complete[:, b, a] = -(shares * signed) @ frequencies / (2 * _NUDGE) ** 2
    design = (
        np.ones((1, len(frequencies)))
        if problem.rows.covariates is None
        else problem.rows.covariates.T
    )
    priors = np.exp(problem.weights.log_prior(mixture[:, : problem.weights.width])) * np.ones(
        len(frequencies)
    )
    first, size = k * n_free, k * (n_free + len(design))
    information, observed = np.zeros((size, size)), np.zeros((size, len(frequencies)))
    information[first:, first:] = multinomial_information(priors, frequencies, design)
    for j in range(k):
        own = slice(j * n_free, (j + 1) * n_free)
        information[own, own] = complete[j]
        score = np.zeros(observed.shape)  # of a subject that is known to be in component j
        score[own] = scores[j]
        score[first:] = ((np.eye(k)[:, [j]] - priors)[:, None] * design).reshape(size - first, -1)
        information -= (score * shares[j] * frequencies) @ score.T
        observed += score * shares[j]
    information += (observed * frequencies) @ observed.T
    kept = np.r_[:first, first + len(design) : size]  # the first component is the reference
    inverse = np.linalg.pinv(information[np.ix_(kept, kept)], 1e-11, hermitian=True)
    return np.array(
        [inverse[j * n_free : (j + 1) * n_free, j * n_free : (j + 1) * n_free] for j in range(k)]
    )
