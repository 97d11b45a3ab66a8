"""The paper's EM written plainly with SciPy, and small data sets."""

import numpy as np
from scipy import special, stats


def log_joint(x, weights, means, covariances):
    pairs = zip(means, covariances, strict=True)
    logs = [stats.multivariate_normal(mean, covariance).logpdf(x) for mean, covariance in pairs]
    return np.column_stack(logs) + np.log(weights)


def em_step(x, counts, weights, means, covariances, *, common=False, penalty=0.0):
    """The log-likelihood of the given parameters, and the next ones by section 4.1."""
    joint = log_joint(x, weights, means, covariances)
    masses = special.softmax(joint, axis=1) * counts[:, None]
    shares = masses.sum(axis=0) / counts.sum()
    means = np.array([np.average(x, axis=0, weights=mass) for mass in masses.T])
    covariances = np.array(
        [np.atleast_2d(np.cov(x.T, aweights=mass, bias=True)) for mass in masses.T]
    )
    if common:
        covariances[:] = np.average(covariances, axis=0, weights=shares)
    pull = penalty * (0.01 - 1)
    weights = (shares + pull) / (1 + len(shares) * pull)
    return counts @ special.logsumexp(joint, axis=1), (weights, means, covariances)


def parameters(fit):
    return fit.weights, fit.means, fit.covariances


def two_groups(seed=0, d=2, sizes=(150, 350), gap=5.0):
    rng = np.random.default_rng(seed)
    return np.vstack([rng.normal(size=(sizes[0], d)), rng.normal(size=(sizes[1], d)) + gap])
