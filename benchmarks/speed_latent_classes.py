"""Latent classes beside poLCA and StepMix, each with 20 random starts. The times are CPU times."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.harness import Row, Timing, cpu_timed, r_peer, summed, timed
from mixcore import finite_mixture
from mixcore._shared.arrays import Ints

_STARTS = 20  # as many as `finite_mixture` draws by default, beside its other starts
# Rows, items, levels and classes, as in well-known surveys and studies of raters.
_SIZES = ((118, 7, 2, 3), (1202, 4, 3, 3), (216, 4, 2, 2), (1311, 12, 4, 3), (3869, 5, 2, 3))
_POLCA = """set.seed(1)
items <- as.data.frame(x + 1)
model <- as.formula(paste0("cbind(", paste(names(items), collapse=","), ") ~ 1"))
poLCA(model, items, nclass={k}, nrep={starts}, verbose=FALSE, calc.se=FALSE)$llik"""


def answers(n: int, n_items: int, n_levels: int, k: int) -> Ints:
    rng = np.random.default_rng(0)
    chances = rng.dirichlet(np.ones(n_levels), (k, n_items))[rng.integers(k, size=n)]
    return (rng.random((n, n_items, 1)) > chances.cumsum(axis=2)).sum(axis=2)


def _ours(x: Ints, k: int) -> Timing:
    return cpu_timed(lambda: finite_mixture(x, k, family="categorical").loglik)


def _polca(x: Ints, k: int) -> Timing | None:
    return r_peer("poLCA", _POLCA.format(k=k, starts=_STARTS), clock="user.self", x=x)


def _stepmix(x: Ints, k: int) -> Timing | None:
    try:
        from stepmix import StepMix
    except ImportError:
        return None
    model = StepMix(
        k, measurement="categorical", n_init=_STARTS, random_state=1, verbose=0, progress_bar=0
    )
    with warnings.catch_warnings(action="ignore"):
        return cpu_timed(lambda: model.fit(x).score(x) * len(x))


def bench_surveys() -> Iterator[Row]:
    tables = [(answers(*size), size[-1]) for size in _SIZES]
    _ours(*tables[0])  # pays for compilation
    ours = [_ours(*table) for table in tables]
    for name, peer, target in (("poLCA", _polca, "50×"), ("StepMix", _stepmix, "20×")):
        theirs = [timing for table in tables if (timing := peer(*table))]
        gaps = [(a.loglik or 0.0) - (b.loglik or 0.0) for a, b in zip(ours, theirs, strict=False)]
        remark = f"Log-likelihood higher by {min(gaps):.4f} to {max(gaps):.4f}" if gaps else ""
        task = f"Latent classes, {len(tables)} tables"
        yield Row(task, summed(ours), target, name, summed(theirs) if theirs else None, remark)


def bench_long_survey() -> Iterator[Row]:
    for n in (100_000, 200_000):
        search = partial(finite_mixture, answers(n, 20, 2, 4), family="categorical")
        seconds, fit = timed(search, repeats=1)
        cpu = cpu_timed(lambda search=search: search().loglik).seconds
        remark = f"{fit.n_components} classes; {seconds:.3g} s on the clock"
        target = "5 s, 500 MB" * (n == 100_000)
        yield Row(f"Latent classes, {n:,} × 20", Timing(cpu), target, remark=remark)
