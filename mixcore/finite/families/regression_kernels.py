"""The inner loops of regression components.

Linear mixed models work from each subject's sums of squares and products. Such a component is its
coefficients (p), its log residual SD, and the lower triangle of the factor L of the random effects'
covariance σ² L Lᵀ. The random effects belong to the first q terms, with q ≤ 2.
"""

import math

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.jit import compiled
from mixcore._shared.numerics import LOG_2PI
from mixcore.finite.kernels import inner

_RIDGE, _LONGEST_STEP = 1e-9, 3.0


@inner
def _factor(component: Floats, p: int) -> tuple[float, float, float]:
    extra = len(component) - p - 1
    first = component[p + 1] if extra else 0.0
    return (first, component[p + 2], component[p + 3]) if extra == 3 else (first, 0.0, 0.0)


@inner
def _posterior(products: Floats, a: float, b: float, c: float) -> tuple[float, float, float, float]:
    """The random effects' covariance over σ² given a subject, and log |I + Lᵀ ZᵀZ L|."""
    last = min(1, len(products) - 2)
    zz0, zz1, zz2 = products[0, 0], products[0, last], products[last, last]
    m0 = 1.0 + a * a * zz0 + 2 * a * b * zz1 + b * b * zz2
    m1, m2 = c * (a * zz1 + b * zz2), 1.0 + c * c * zz2
    determinant = m0 * m2 - m1 * m1
    v2 = b * b * m2 - 2 * b * c * m1 + c * c * m0
    return (
        a * a * m2 / determinant,
        a * (b * m2 - c * m1) / determinant,
        v2 / determinant,
        math.log(determinant),
    )


@inner
def _residuals(products: Floats, component: Floats) -> tuple[float, float, float]:
    """rᵀr, and Zᵀr for the first two terms. The response is the last row of `products`."""
    p = len(products) - 1
    squares, first, second = products[p, p], 0.0, 0.0
    for row in range(p):
        cross = products[row, p]
        for column in range(p):
            cross -= products[row, column] * component[column]
        squares -= component[row] * (products[row, p] + cross)
        if row == 0:
            first = cross
        elif row == 1:
            second = cross
    return squares, first, second


@compiled
def log_densities(products: Floats, components: Floats) -> Floats:
    """(k, subjects). `products` (subjects, p + 1, p + 1) are of the terms and the response."""
    p = products.shape[1] - 1
    terms = np.empty((len(components), len(products)))
    for j in range(len(components)):
        (a, b, c), log_sd = _factor(components[j], p), components[j, p]
        precision, is_random = math.exp(-2 * log_sd), components.shape[1] > p + 1
        for i in range(len(products)):
            squares, u, w = _residuals(products[i], components[j])
            log_determinant = 0.0
            if is_random:
                v0, v1, v2, log_determinant = _posterior(products[i], a, b, c)
                squares -= v0 * u * u + 2 * v1 * u * w + v2 * w * w
            constant = products[i, 0, 0] * (LOG_2PI + 2 * log_sd) + log_determinant
            terms[j, i] = -0.5 * (constant + precision * max(squares, 0.0))
    return terms


@compiled
def generalised_products(products: Floats, components: Floats, counts: Floats) -> Floats:
    """Each component's sums (k, p + 1, p + 1) for generalised least squares."""
    size = products.shape[1]
    sums, last = np.zeros((len(components), size, size)), min(1, size - 2)
    for j in range(len(components)):
        a, b, c = _factor(components[j], size - 1)
        for i in range(len(products)):
            own, count = products[i], counts[j, i]
            v0, v1, v2, _ = _posterior(own, a, b, c) if a or b or c else (0.0, 0.0, 0.0, 0.0)
            for row in range(size):
                first = v0 * own[0, row] + v1 * own[last, row]
                second = v1 * own[0, row] + v2 * own[last, row]
                for column in range(size):
                    explained = first * own[0, column] + second * own[last, column]
                    sums[j, row, column] += count * (own[row, column] - explained)
    return sums


@compiled
def random_effect_moments(products: Floats, components: Floats, counts: Floats) -> Floats:
    """(k, 16): means over each component's subjects, in units of σ².

    The three entries of E[b bᵀ] come first, then the four of E[b] (Zᵀr)ᵀ, and then each entry of
    E[b bᵀ] times each of the three of ZᵀZ.
    """
    p = products.shape[1] - 1
    moments, last = np.zeros((len(components), 16)), min(1, p - 1)
    for j in range(len(components)):
        a, b, c = _factor(components[j], p)
        precision, sums = math.exp(-2 * components[j, p]), moments[j]
        for i in range(len(products)):
            own, count = products[i], counts[j, i]
            _, u, w = _residuals(own, components[j])
            v0, v1, v2, _ = _posterior(own, a, b, c)
            level, slope = precision * (v0 * u + v1 * w), precision * (v1 * u + v2 * w)
            squares = (
                level * level / precision + v0,
                level * slope / precision + v1,
                slope * slope / precision + v2,
            )
            for entry, cross in enumerate((level * u, level * w, slope * u, slope * w)):
                sums[3 + entry] += count * cross
            for entry, square in enumerate(squares):
                sums[entry] += count * square
                sums[7 + 3 * entry] += count * square * own[0, 0]
                sums[8 + 3 * entry] += count * square * own[0, last]
                sums[9 + 3 * entry] += count * square * own[last, last]
        sums /= counts[j].sum()
    return moments


@compiled
def solved(products: Floats, right: Floats) -> Floats:
    """Positive semidefinite systems (k, p, p), by elimination. A small ridge keeps one solvable."""
    k, p = right.shape
    solutions = np.empty((k, p))
    for j in range(k):
        matrix, x = products[j].copy(), right[j].copy()
        ridge = _RIDGE * (matrix[0, 0] + 1e-100)
        for pivot in range(p):
            matrix[pivot, pivot] = max(matrix[pivot, pivot], 0.0) + ridge
            for row in range(pivot + 1, p):
                factor = matrix[row, pivot] / matrix[pivot, pivot]
                x[row] -= factor * x[pivot]
                for column in range(pivot + 1, p):
                    matrix[row, column] -= factor * matrix[pivot, column]
        for row in range(p - 1, -1, -1):
            for column in range(row + 1, p):
                x[row] -= matrix[row, column] * solutions[j, column]
            solutions[j, row] = x[row] / matrix[row, row]
    return solutions


@inner
def _cumulant(terms: Floats, coefficients: Floats, is_logit: bool) -> tuple[float, float, float]:
    """The linear predictor, the cumulant function there, and its derivative, which is the mean."""
    linear = 0.0
    for a in range(len(terms)):
        linear += terms[a] * coefficients[a]
    if not is_logit:
        mean = math.exp(min(linear, 200.0))
        return linear, mean, mean
    small = math.exp(-abs(linear))
    return (
        linear,
        max(linear, 0.0) + math.log1p(small),
        (1.0 if linear > 0 else small) / (1 + small),
    )


@compiled
def canonical_logs(
    response: Floats, terms: Floats, known: Floats, components: Floats, is_logit: bool
) -> Floats:
    """(k, n): Poisson or binomial log-probabilities, without the terms free of parameters."""
    logs = np.empty((len(components), len(response)))
    for j in range(len(components)):
        for i in range(len(response)):
            linear, cumulant, _ = _cumulant(terms[i], components[j], is_logit)
            logs[j, i] = response[i] * linear - known[i] * cumulant
    return logs


@compiled
def canonical_step(
    response: Floats,
    terms: Floats,
    known: Floats,
    components: Floats,
    is_logit: bool,
    counts: Floats,
) -> Floats:
    """One step of Newton's method for each component, halved until it gains."""
    k, p = components.shape
    information, gradient, before = np.zeros((k, p, p)), np.zeros((k, p)), np.zeros(k)
    for j in range(k):
        for i in range(len(response)):
            linear, cumulant, mean = _cumulant(terms[i], components[j], is_logit)
            before[j] += counts[j, i] * (response[i] * linear - known[i] * cumulant)
            weight = counts[j, i] * known[i] * mean * (1 - mean if is_logit else 1.0)
            for a in range(p):
                gradient[j, a] += counts[j, i] * (response[i] - known[i] * mean) * terms[i, a]
                for b in range(p):
                    information[j, a, b] += weight * terms[i, a] * terms[i, b]
    steps, updated = solved(information, gradient), components.copy()
    for j in range(k):
        longest = _LONGEST_STEP
        for a in range(p):
            longest = max(longest, abs(steps[j, a]))
        for halving in range(11):
            share, after = _LONGEST_STEP / longest / 2**halving * (halving < 10), 0.0
            for a in range(p):
                updated[j, a] = components[j, a] + share * steps[j, a]
            for i in range(len(response)):
                linear, cumulant, _ = _cumulant(terms[i], updated[j], is_logit)
                after += counts[j, i] * (response[i] * linear - known[i] * cumulant)
            if after >= before[j] - 1e-12 * abs(before[j]):
                break
    return updated
