"""The M-step for the 14 covariance structures of Celeux and Govaert (1995).

A covariance is λ D A Dᵀ: a volume λ, a diagonal shape A of determinant 1, and orthogonal axes D.
Each is Equal in all components, Varying, or the Identity, which gives mclust's three-letter codes.
With weights π and scatter matrices S, the step lowers Σ π (log|Σ| + tr Σ⁻¹S). Along given axes that
is a problem in the diagonals of DᵀSD alone, so one routine serves all kinds of axes.
"""

import math

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.jit import compiled
from mixcore.finite.families.location_scale.layout import INVERSE_DF, cholesky
from mixcore.finite.kernels import inner, inner_vectorised

IDENTITY, EQUAL, VARYING = 0, 1, 2
Structure = tuple[int, int, int]  # of volume, shape and axes

_ROUNDS = 3  # of the alternations that have no closed form; EM's next step goes on from there


@compiled
def impose(mixture: Floats, before: Floats, structure: Structure, units: Floats) -> None:
    """Replace the scatter matrices in `mixture` by covariances of this structure.

    Alternations start from the covariances of `before`. If that is another array, it must have the
    structure, and the result fits no worse than it does, so that EM never falls. `units` are those
    in which axes are orthogonal and spheres are round.
    """
    k, d = len(mixture), len(units)
    volume, shape, axes = structure
    if volume == shape == axes:  # EEE and VVV, where the floor gives the exact maximum too
        if volume == EQUAL:
            for entry in range(1 + d, 1 + d + d * d):
                pooled = 0.0
                for j in range(k):
                    pooled += mixture[j, 0] * mixture[j, entry]
                for j in range(k):
                    mixture[j, entry] = pooled
        _raise_to_floor(mixture, d, axes == IDENTITY)
        return
    fitted = _solve(mixture, before, structure, units)
    if _raise_to_floor(fitted.copy(), d, axes == IDENTITY):
        # Raising the result would break its structure, so the scatter is raised in its place.
        fitted = mixture.copy()
        _raise_to_floor(fitted, d, axes == IDENTITY)
        fitted = _solve(fitted, before, structure, units)
    if before is not mixture:
        diagonal = axes == IDENTITY
        if not _misfit(fitted, mixture, d, diagonal) <= _misfit(before, mixture, d, diagonal):
            fitted = before
    for j in range(k):
        for entry in range(1 + d, 1 + d + d * d):
            mixture[j, entry] = fitted[j, entry]


@inner
def _raise_to_floor(mixture: Floats, d: int, diagonal: bool) -> bool:
    """Raise every eigenvalue, or every diagonal entry, to 1. True if any was lower."""
    work, order, raised = np.empty((d, d)), np.arange(d), False
    for j in range(len(mixture)):
        entries = mixture[j, 1 + d : INVERSE_DF]
        if diagonal:
            for a in range(d):
                raised |= entries[a * d + a] < 1.0
                entries[a * d + a] = max(entries[a * d + a], 1.0)
        elif not cholesky(entries, order, 1.0, work):
            raised = True
            for a in range(d):
                for b in range(d):
                    work[a, b] = entries[a * d + b]
            values, vectors = _eigen(work)
            for c in range(d):
                if values[c] < 1.0:
                    for a in range(d):
                        for b in range(d):
                            outer = vectors[c, a] * vectors[c, b]
                            entries[a * d + b] += (1.0 - values[c]) * outer
    return raised


@inner
def _eigen(matrix: Floats) -> tuple[Floats, Floats]:
    """Rising eigenvalues, and the eigenvectors as rows."""
    values, vectors = np.linalg.eigh(matrix)
    return values, vectors.T


@inner_vectorised
def _misfit(candidate: Floats, scatters: Floats, d: int, diagonal: bool) -> float:
    """The objective of the module's docstring; infinite for a covariance that is not definite."""
    factor, inverse, order = np.empty((d, d)), np.empty(d), np.arange(d)
    total = 0.0
    for j in range(len(scatters)):
        if diagonal:
            for entry in range(1 + d, 1 + d + d * d, d + 1):
                variance = candidate[j, entry]
                total += scatters[j, 0] * (math.log(variance) + scatters[j, entry] / variance)
            continue
        if not cholesky(candidate[j, 1 + d : INVERSE_DF], order, 0.0, factor):
            return np.inf
        scatter, own = scatters[j, 1 + d : INVERSE_DF], 0.0
        for row in range(d):
            for a in range(row, -1, -1):  # one row of the factor's inverse
                rest = 1.0 if a == row else 0.0
                for b in range(a + 1, row + 1):
                    rest -= inverse[b] * factor[b, a]
                inverse[a] = rest / factor[a, a]
            own += 2 * math.log(factor[row, row])
            for a in range(row + 1):
                for b in range(row + 1):
                    own += inverse[a] * scatter[a * d + b] * inverse[b]
        total += scatters[j, 0] * own
    return total


@inner
def _matrices(mixture: Floats, units: Floats) -> Floats:
    d = len(units)
    out = np.empty((len(mixture), d, d))
    for j in range(len(mixture)):
        for a in range(d):
            for b in range(d):
                out[j, a, b] = mixture[j, 1 + d + a * d + b] * units[a] * units[b]
    return out


@inner_vectorised
def _blend(matrices: Floats, shares: Floats) -> Floats:
    k, d, _ = matrices.shape
    out = np.zeros((d, d))
    for j in range(k):
        for a in range(d):
            for b in range(d):
                out[a, b] += shares[j] * matrices[j, a, b]
    return out


@inner_vectorised
def _turn(matrix: Floats, axes: Floats, out: Floats) -> None:
    """`matrix` as seen along the rows of `axes`."""
    d = len(axes)
    half = np.empty(d)
    for a in range(d):
        for c in range(d):
            total = 0.0
            for e in range(d):
                total += matrix[c, e] * axes[a, e]
            half[c] = total
        for b in range(a + 1):
            total = 0.0
            for c in range(d):
                total += half[c] * axes[b, c]
            out[a, b] = out[b, a] = total


@inner
def _solve(mixture: Floats, before: Floats, structure: Structure, units: Floats) -> Floats:
    k, d = len(mixture), len(units)
    volume, shape, axes_kind = structure
    scatters, turned = _matrices(mixture, units), _matrices(mixture, units)
    weights, shares, volumes = np.empty(k), np.empty(k), np.ones(k)
    axes, variances, factor, order = (
        np.zeros((k, d, d)),
        np.empty((k, d)),
        np.empty((d, d)),
        np.arange(d),
    )
    for j in range(k):
        weights[j] = mixture[j, 0]
        cholesky(before[j, 1 + d : INVERSE_DF], order, 0.0, factor)
        for a in range(d):
            axes[j, a, a] = 1.0
            volumes[j] *= factor[a, a] ** (2 / d)
    turning = axes_kind == EQUAL and shape == VARYING
    for turn in range(_ROUNDS if axes_kind == EQUAL else 1):
        if turning and turn > 0:
            _rotate_pairs(turned, axes[0], weights, variances)
        elif axes_kind != IDENTITY:
            for j in range(k):
                # Covariances with common axes share them with any blend that has no ties.
                shares[j] = (1 + 0.37 * j if turning else 1.0) * weights[j] / volumes[j]
            for j in range(k):
                if axes_kind == VARYING or j == 0:
                    blended = _matrices(before, units) if turning else scatters
                    vectors = _eigen(
                        scatters[j] if axes_kind == VARYING else _blend(blended, shares)
                    )[1]
                    for a in range(d):
                        for b in range(d):
                            axes[j, a, b] = vectors[a, b]
                _turn(scatters[j], axes[j if axes_kind == VARYING else 0], turned[j])
        _along_axes(turned, weights, volume, shape, volumes, variances)
    fitted = mixture.copy()
    for j in range(k):
        _assemble(
            axes[j if axes_kind == VARYING else 0],
            variances[j],
            units,
            fitted[j, 1 + d : INVERSE_DF],
        )
    return fitted


@inner_vectorised
def _assemble(axes: Floats, variances: Floats, units: Floats, entries: Floats) -> None:
    d = len(units)
    for a in range(d):
        for b in range(a + 1):
            total = 0.0
            for c in range(d):
                total += axes[c, a] * variances[c] * axes[c, b]
            entries[a * d + b] = entries[b * d + a] = total / (units[a] * units[b])


@inner
def _along_axes(
    turned: Floats, weights: Floats, volume: int, shape: int, volumes: Floats, variances: Floats
) -> None:
    """The best shapes given the volumes, then the best volumes given the shapes."""
    k, d = variances.shape
    for _ in range(_ROUNDS if (volume, shape) == (VARYING, EQUAL) else 1):
        for j in range(k):
            log_size = 0.0
            for a in range(d):
                length = 1.0 if shape == IDENTITY else turned[j, a, a]
                if shape == EQUAL:
                    length = 0.0
                    for i in range(k):
                        length += weights[i] * turned[i, a, a] / volumes[i]
                variances[j, a] = max(length, 1e-30)
                log_size += math.log(variances[j, a]) / d
            for a in range(d):
                variances[j, a] *= math.exp(-log_size)
        pooled = 0.0
        for j in range(k):
            volumes[j] = 1e-30
            for a in range(d):
                volumes[j] += max(turned[j, a, a], 0.0) / variances[j, a] / d
            pooled += weights[j] * volumes[j]
        for j in range(k):
            volumes[j] = pooled if volume == EQUAL else volumes[j]
    for j in range(k):
        for a in range(d):
            variances[j, a] *= volumes[j]


@inner
def _rotate_pairs(turned: Floats, axes: Floats, weights: Floats, variances: Floats) -> None:
    """One sweep over the pairs of common axes, each turned by its best angle given the variances.

    In the angle θ the objective is a constant plus `even` cos 2θ plus `odd` sin 2θ.
    """
    k, d = variances.shape
    for a in range(d):
        for b in range(a):
            even, odd = 0.0, 0.0
            for j in range(k):
                contrast = weights[j] * (1 / variances[j, a] - 1 / variances[j, b])
                even += contrast * 0.5 * (turned[j, a, a] - turned[j, b, b])
                odd += contrast * turned[j, a, b]
            angle = 0.5 * math.atan2(-odd, -even) if odd != 0 else 0.0
            cos, sin = math.cos(angle), math.sin(angle)
            _rotate_rows(axes, a, b, cos, sin)
            for j in range(k):
                matrix = turned[j]
                _rotate_rows(matrix, a, b, cos, sin)
                for c in range(d):
                    first, second = matrix[c, a], matrix[c, b]
                    matrix[c, a] = cos * first + sin * second
                    matrix[c, b] = cos * second - sin * first


@inner
def _rotate_rows(matrix: Floats, a: int, b: int, cos: float, sin: float) -> None:
    for c in range(len(matrix)):
        first, second = matrix[a, c], matrix[b, c]
        matrix[a, c] = cos * first + sin * second
        matrix[b, c] = cos * second - sin * first
