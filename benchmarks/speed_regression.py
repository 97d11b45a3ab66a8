"""Mixtures of regressions beside flexmix, each with 12 random starts. The times are CPU times."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.harness import Row, cpu_timed, r_peer, summed
from benchmarks.study_regression import trajectories
from mixcore import Binomial, Poisson, regression_mixture
from mixcore._shared.arrays import Floats

_STARTS = 12
# The family, rows, rows a subject and groups, as in the tables of flexmix's vignettes.
_SIZES = (
    ("gaussian", 200, 1, 2),
    ("gaussian", 88, 1, 2),
    ("gaussian", 2000, 4, 3),
    ("poisson", 140, 1, 2),
    ("poisson", 70, 1, 3),
    ("binomial", 44, 2, 3),
)
_TRIALS = 100
_FLEXMIX = """set.seed(1)
d <- data.frame(y = x[, 1], t = x[, 2], who = x[, 3])
fit <- stepFlexmix({response} ~ t{subject}, data = d, k = {k}, nrep = {starts}, verbose = FALSE,
  model = FLXMRglm(family = "{family}"), control = list(minprior = 0, tolerance = 1e-8))
as.numeric(logLik(fit))"""


def _table(family: str, n: int, size: int, k: int) -> Floats:
    rng, who = np.random.default_rng(0), np.arange(n) // size
    t, group = rng.uniform(0, 2, n), rng.integers(k, size=n)[who]
    linear = 0.6 * group + (0.5 * group - 0.4) * t
    y = {
        "gaussian": rng.normal(linear, 0.4),
        "poisson": rng.poisson(5 * np.exp(linear)),
        "binomial": rng.binomial(_TRIALS, 1 / (1 + np.exp(1 - linear))),
    }[family]
    return np.c_[y, t, who]


def _ours(family: str, table: Floats, k: int) -> float:
    own = {"gaussian": "normal", "poisson": Poisson(), "binomial": Binomial(_TRIALS)}[family]
    y, t, who = table.T
    return regression_mixture(y, t, k, family=own, subject=who, random=None).loglik


def bench_regressions() -> Iterator[Row]:
    ours, theirs = [], []
    for family, n, size, k in _SIZES:
        table = _table(family, n, size, k)
        _ours(family, table, k)  # pays for compilation
        ours.append(cpu_timed(partial(_ours, family, table, k)))
        response = f"cbind(y, {_TRIALS} - y)" if family == "binomial" else "y"
        code = _FLEXMIX.format(
            response=response, subject=" | who" * (size > 1), k=k, starts=_STARTS, family=family
        )
        theirs += filter(None, [r_peer("flexmix", code, clock="user.self", x=table)])
    task = f"Mixtures of regressions, {len(_SIZES)} tables"
    yield Row(task, summed(ours), "30×", "flexmix", summed(theirs) if theirs else None)


def bench_trajectories() -> Iterator[Row]:
    y, t, who = trajectories(np.random.default_rng(0), 10_000, 8, (-1.5, 0.0, 1.5))
    regression_mixture(y[:400], t[:400], 2, subject=who[:400])
    fits = []

    def search() -> float:
        fits.append(regression_mixture(y, t, subject=who))
        return fits[0].loglik

    timing = cpu_timed(search)
    remark = f"{fits[0].n_components} groups"
    yield Row("Trajectories, 10,000 subjects × 8 visits", timing, "10 s, 600 MB", remark=remark)
