"""The constants that decide the answer of `explore`, each with what it does and where it is from.

The penalties on BIC are in `finite/criteria.py`, and what counts as rounding or as a point mass is
in `coarsening.py`. `python -m benchmarks study_rules` switches each rule off in turn.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

_SIMULATED = "Set on simulated data."


def _rule(value: Any, does: str, source: str, off: Any = None) -> Any:
    """`off` is the value at which the rule has no effect, if there is one."""
    return field(default=value, metadata={"does": does, "source": source, "off": off})


@dataclass
class Rules:
    valley_ratio: float = _rule(
        0.8,
        "Components are one group unless the density between them falls below this share of the "
        "lower peak.",
        "The ridgeline ratio of Hennig (2010). Its level was set on simulated data.",
        1.0,
    )
    sure_valley: float = _rule(
        5.0,
        "A valley is accepted outright if its scan statistic is above this. That statistic "
        "measures, in standard errors, how much sparser the rows are in the valley than on either "
        "side.",
        _SIMULATED,
        1e9,
    )
    least_score: tuple[float, float] = _rule(
        (1.7, 2.3),
        "Any other valley is accepted if its score is above this. The first value is for one "
        "column, and the second for several.",
        _SIMULATED,
        (-1e9, -1e9),
    )
    depth_weight: float = _rule(
        0.7,
        "The weight that this score gives to the depth of the valley in the fitted density.",
        _SIMULATED,
        0.0,
    )
    log_concave_weight: float = _rule(
        0.35,
        "The weight that this score gives to the gain in log-likelihood of the groups over one "
        "log-concave density.",
        "Walther (2002) tests for mixing in this way. The weight was set on simulated data.",
        0.0,
    )
    shoulder_lead: float = _rule(
        1.0,
        "Components with no valley between them are two groups if their log-likelihood exceeds "
        "that of one log-concave density by this much.",
        "After Walther (2002). The level was set on simulated data.",
        1e9,
    )
    shoulder_separation: float = _rule(
        2.0,
        "Such components must also lie this many standard deviations apart.",
        "Two equal normal groups that are closer have one peak.",
        0.0,
    )
    doubtful_valley: tuple[float, float] = _rule(
        (1.5, 2.5),
        "A doubtful group adds a penalty to BIC. As its scan statistic rises from the first value "
        "to the second, that penalty falls to zero.",
        _SIMULATED,
        (-1e9, -1e8),
    )
    separate_valley: float = _rule(
        3.0,
        "Groups are called separate if the scan statistic between every two is above this.",
        "Set so that at most 2% of single populations are called separate.",
    )
    thin_variance: float = _rule(
        0.002,
        "If a table that shows one population has a principal axis with less than this share of "
        "the variance, its two leading axes are searched by themselves.",
        "Columns that are computed from others hide groups. Set on real tables with known classes.",
        0.0,
    )
    least_agreement: tuple[float, float] = _rule(
        (0.75, 0.8),
        "If different models agree on overlapping groups with an adjusted Rand index below the "
        "first value, we take the largest smaller number of groups on which they reach the "
        "second. Failing that, we take the grouping that agrees most with the others.",
        "Set on real tables with known classes.",
        (0.0, 1.0),
    )
    winsorised_share: float = _rule(
        0.01,
        "This share of each tail is winsorised when the number of groups is given, and when the "
        "two leading axes are searched.",
        "A usual level for winsorising.",
        0.0,
    )
    trait_margin: float = _rule(
        6.0,
        "Latent classes are treated as levels of a continuum if a model with one continuous trait "
        "has a BIC that is lower by this much.",
        "Strong evidence, on the scale of Kass and Raftery (1995).",
        1e9,
    )


RULES = Rules()


class Measured(NamedTuple):
    """Error rates on simulated tables of 300 and 2,000 rows, as `docs/overview.md` describes."""

    n_tables: int
    right_count: float  # the share of all those tables
    n_single: int  # those that hold one population
    single_called_several: float
    single_called_separate: float


MEASURED = Measured(688, 684 / 688, 368, 2 / 368, 0 / 368)
