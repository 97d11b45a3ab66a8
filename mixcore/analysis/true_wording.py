"""What is said about the true values behind noisy rows."""

import numpy as np

from mixcore._shared.phrases import number, p_statement, shares_at
from mixcore._shared.scales import RAW, Scale
from mixcore.inference.true_values import MOST_VALUES, TrueValues

_PLURALS = {"probability": "probabilities"}
_AS_GOOD = 6.0  # in BIC


def _p(found: TrueValues) -> str:
    if found.test is None:
        return ""
    p = found.test.p_value
    return f" ({p_statement(p, '.3f' if p < 0.1 else '.2f')})"


def answer(found: TrueValues, noun: str, scale: Scale = RAW) -> str:
    """Whether the rows differ, then by how much, then how. `noun` is such as "rate"."""
    nouns, (mean, sd) = _plural(noun), found.moments
    p = _p(found)
    if found.verdict == "one":
        common = f"one true {noun}, {number(float(scale.inverse(np.array(mean))))},"
        if found.test is None:
            law = f"One negative binomial distribution, with a mean {noun} of {number(mean)},"
            return f"{law} describes the counts, with no need for separate groups."
        if found.is_significant:
            return (
                f"The rows differ by more than chance{p}, but a model with a few distinct "
                f"{nouns} fits no better than {common} does."
            )
        return (
            f"The rows differ no more than chance explains{p}: {common} is "
            f"enough.{_hidden_spread(found, scale)}"
        )
    spread = _spread(found, mean, sd, scale)
    return f"{_differ(found)} Their true {nouns} {spread}. {_pattern(found, scale)}"


def as_groups(found: TrueValues, noun: str, scale: Scale) -> tuple[str, str]:
    """Where several true values lie, and why so many."""
    why = f"This is the smallest number of true {_plural(noun)} that describes them{_doubt(found)}."
    if found.has_spread:
        why = (
            f"There is a valley between the groups, and the true {_plural(noun)} also vary "
            f"within each group{_doubt(found)}."
        )
    return _shares(found, scale), f"{_differ(found)} {why}"


def _plural(noun: str) -> str:
    return _PLURALS.get(noun, f"{noun}s")


def _differ(found: TrueValues) -> str:
    p = _p(found)
    if found.test and not found.is_significant:
        return (
            "Some rows differ by more than chance, although the overall test of homogeneity is "
            f"not significant{p}."
        )
    return f"The rows differ by more than chance{p}."


def _hidden_spread(found: TrueValues, scale: Scale) -> str:
    if found.law is None:
        return ""
    if not np.isfinite(sd := found.law.largest_sd):
        return " However, the data are too imprecise to rule out large differences."
    on = f" on {scale.title}" if scale.name else ""
    return f" Differences with an SD of up to {number(sd, digits=2)}{on} cannot be ruled out."


def _spread(found: TrueValues, mean: float, sd: float, scale: Scale) -> str:
    if not np.isfinite(sd) and found.law is not None:
        low, middle, high = map(number, found.law.prior.ppf([0.25, 0.5, 0.75]))
        return f"have a median of {middle}, and half lie between {low} and {high}"
    if scale.name is None:
        return f"average {number(mean, 10 * sd)}, with an SD of {number(sd)}"
    low, middle, high = map(number, scale.inverse(mean + sd * np.array([-1, 0, 1])))
    return f"are centred on {middle}, and the range within one SD of that is {low} to {high}"


def _pattern(found: TrueValues, scale: Scale) -> str:
    law, fewest = found.law, found.fewest
    if found.verdict == "smooth" and law is not None:
        if found.one_peak_bic < law.bic - _AS_GOOD:
            return (
                "Their distribution is not normal, but it has a single peak, so there is no "
                "sign of separate groups."
            )
        name = "lognormal" if scale.name == "log" else law.name
        return f"A single {name} distribution describes them, with no need for separate groups."
    if found.has_spread:
        groups = f"{fewest.n_components} groups, each with its own variance"
        return f"They form {groups}{_doubt(found)}: {_shares(found, scale)}."
    if fewest.n_components == MOST_VALUES:
        return (
            f"At least {MOST_VALUES} distinct values are needed to describe them. They may "
            "vary continuously, or the observations may be noisier than assumed."
        )
    count, shares = fewest.n_components, _shares(found, scale)
    return f"They are best described by {count} distinct values{_doubt(found)}: {shares}."


def _shares(found: TrueValues, scale: Scale) -> str:
    word = "near" if found.has_spread else "at"
    return shares_at(found.fewest.weights, scale.inverse(found.values), word, most=5)


def _doubt(found: TrueValues) -> str:
    is_close = found.law is not None and found.law.bic < found.fewest.bic + _AS_GOOD
    return ", although a single continuous distribution fits nearly as well" if is_close else ""


def evidence(found: TrueValues) -> str:
    """The figures behind the answer."""
    scores = [f"{found.common_bic:,.1f} for one common value"]
    if found.fewest.n_components > 1:
        what = "normal groups" if found.has_spread else "values"
        scores.append(f"{found.fewest.bic:,.1f} for {found.fewest.n_components} {what}")
    if np.isfinite(found.one_peak_bic):
        scores.append(f"{found.one_peak_bic:,.1f} for a single peak of any shape")
    if found.law is not None:
        scores.append(f"{found.law.bic:,.1f} for a single {found.law.name} distribution")
    compared = f"BIC, where lower is better: {'; '.join(scores)}."
    if (test := found.test) is None:
        return compared
    return f"{test.name} is {test.statistic:,.1f} on {test.df:,.0f} degrees of freedom. {compared}"
