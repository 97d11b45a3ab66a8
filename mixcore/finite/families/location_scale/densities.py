"""The distributions of one column: each one's log-density, and its log-probability of an interval.

Every distribution has a `place` and a `spread`, which are near the mean and variance of its rows on
some working scale. So the starts, splits and merges made for normal components suit them all.

| distribution | working scale | place | spread |
|---|---|---|---|
| NORMAL, normal or t | the values | centre | squared scale |
| KNOWN_ERROR, a true value plus a known error | the values | mean of true values | their variance |
| GAMMA | log | log mean | 1 / shape |
| WEIBULL | log | log scale | π² / 6 / shape² |
| BETA | logit | logit mean | 4 / (a + b) |
| COUNT, negative binomial or Poisson | log | log rate | 1 / size, or 0 |
| TRIALS, beta-binomial or binomial | logit | logit mean | 4 / (a + b), or 0 |
"""

import math

from mixcore._shared.arrays import Floats
from mixcore._shared.tails import log_between, log_complement, normal_tails
from mixcore.finite.families.location_scale.layout import log_peak_density
from mixcore.finite.families.location_scale.tails import beta_tails, gamma_tails, student_tails
from mixcore.finite.kernels import IMPOSSIBLE, inner

NORMAL, KNOWN_ERROR, GAMMA, WEIBULL, BETA, COUNT, TRIALS = range(7)
# The lines of `cells`. KNOWN is a standard error, an exposure or a number of trials. The
# logarithms are of LOWER and 1 - LOWER, and for COUNT of the exposure.
LOWER, UPPER, KNOWN, LOG, LOG_REST = range(5)
WEIBULL_SPREAD = math.pi**2 / 6


@inner
def log_probabilities(
    distribution: int,
    cells: Floats,
    place: float,
    spread: float,
    inverse_df: float,
    needed: Floats,
    out: Floats,
) -> None:
    """For each row whose `needed` is above 0. Exact rows lack the terms free of parameters."""
    first, second, constant = _parameters(distribution, place, spread, inverse_df)
    last_upper, last_tails = math.nan, (0.0, 0.0)
    for i in range(len(out)):
        if not needed[i] > 0:
            continue
        lower, upper, known = cells[LOWER, i], cells[UPPER, i], cells[KNOWN, i]
        if lower == upper:
            logs = cells[LOG, i], cells[LOG_REST, i]
            value = constant + _log_density(
                distribution, lower, known, logs, first, second, inverse_df
            )
        else:
            if distribution == COUNT:
                lower -= 1  # both ends of a range of counts belong to it
            if lower != last_upper or known != cells[KNOWN, i - 1]:  # classes share their edges
                last_tails = _tails(distribution, lower, known, first, second, inverse_df)
            below = last_tails
            last_upper, last_tails = (
                upper,
                _tails(distribution, upper, known, first, second, inverse_df),
            )
            value = log_between(below, last_tails)
        out[i] = value if value > IMPOSSIBLE else IMPOSSIBLE


@inner
def _parameters(
    distribution: int, place: float, spread: float, inverse_df: float
) -> tuple[float, float, float]:
    """The distribution's own two parameters, and the part of its log-density that no row enters."""
    if distribution == NORMAL:
        return place, spread, log_peak_density(1, inverse_df) - 0.5 * math.log(spread)
    if distribution == KNOWN_ERROR:
        return place, spread, log_peak_density(1, inverse_df)
    if distribution == GAMMA:  # shape and rate
        shape = 1 / spread
        log_rate = math.log(shape) - place
        return shape, math.exp(log_rate), shape * log_rate - math.lgamma(shape)
    if distribution == WEIBULL:  # shape and log scale
        shape = math.sqrt(WEIBULL_SPREAD / spread)
        return shape, place, math.log(shape)
    if distribution == COUNT:  # log rate and size
        return place, 1 / spread, 0.0 if spread == 0 else -math.lgamma(1 / spread)
    if distribution in (BETA, TRIALS):
        mean, rest = 1 / (1 + math.exp(-place)), 1 / (1 + math.exp(place))
        if spread == 0:  # the logarithms of both chances, which are never above 0
            return math.log(mean), math.log(rest), 0.0
        a, b = 4 * mean / spread, 4 * rest / spread
        return a, b, math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b)
    raise ValueError("This distribution has no parameters.")


@inner
def _log_density(
    distribution: int,
    x: float,
    known: float,
    logs: tuple[float, float],
    first: float,
    second: float,
    inverse_df: float,
) -> float:
    if distribution in (NORMAL, KNOWN_ERROR):
        variance = second if distribution == NORMAL else second + known * known
        square = (x - first) ** 2 / variance
        fall = (
            0.5 * square
            if inverse_df == 0
            else 0.5 * (1 / inverse_df + 1) * math.log1p(inverse_df * square)
        )
        return -fall if distribution == NORMAL else -fall - 0.5 * math.log(variance)
    if distribution == GAMMA:
        return first * logs[0] - second * x
    if distribution == WEIBULL:
        power = first * (logs[0] - second)
        return power - math.exp(power)
    if distribution == BETA:
        return first * logs[0] + second * logs[1]
    if distribution == COUNT:
        log_mean = first + logs[0]
        mean = math.exp(log_mean)
        if second == math.inf:
            return x * log_mean - mean
        excess = math.lgamma(x + second) - (x + second) * math.log1p(mean / second)
        return excess + x * (log_mean - math.log(second))
    if distribution == TRIALS:
        if first <= 0:
            return x * first + (known - x) * second
        both = math.lgamma(x + first) + math.lgamma(known - x + second)
        return both - math.lgamma(known + first + second)
    raise ValueError("This distribution has no density.")


@inner
def _tails(
    distribution: int, x: float, known: float, first: float, second: float, inverse_df: float
) -> tuple[float, float]:
    if x == math.inf:
        return 0.0, -math.inf
    if x == -math.inf or (x < 0 and distribution not in (NORMAL, KNOWN_ERROR)):
        return -math.inf, 0.0
    if distribution in (NORMAL, KNOWN_ERROR):
        z = (x - first) / math.sqrt(second if distribution == NORMAL else second + known * known)
        return normal_tails(z) if inverse_df == 0 else student_tails(1 / inverse_df, z)
    if distribution == GAMMA:
        return gamma_tails(first, second * x)
    if distribution == WEIBULL:
        power = first * (math.log(x) - second)
        above = -math.exp(power)
        return power if power < -40 else log_complement(above), above
    if distribution == BETA:
        return beta_tails(first, second, x, 1 - x)
    if distribution == COUNT:
        mean = known * math.exp(first)
        if second == math.inf:
            above, below = gamma_tails(x + 1, mean)
            return below, above
        return beta_tails(second, x + 1, second / (second + mean), mean / (second + mean))
    raise ValueError("This distribution takes no intervals.")
