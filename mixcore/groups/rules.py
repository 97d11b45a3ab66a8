"""The constants that decide the answer of `explore`, each with what it does and where it is from.

The penalties on BIC are in `finite/criteria.py`, and what counts as rounding or as a point mass is
in `coarsening.py`. `python -m benchmarks study_rules` switches each rule off in turn.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

_SIMULATED = "Set on simulated shapes."


def _rule(value: Any, does: str, source: str, off: Any = None) -> Any:
    """`off` is the value at which the rule has no effect, if there is one."""
    return field(default=value, metadata={"does": does, "source": source, "off": off})


@dataclass
class Rules:
    valley_ratio: float = _rule(
        0.8,
        "Components are one group unless the density between them falls below this share of the "
        "lower peak.",
        "The ridgeline ratio of Hennig (2010). Its level was set on simulated shapes.",
        1.0,
    )
    sure_valley: float = _rule(
        5.0, "A valley stands if the scan statistic of its rows is above this.", _SIMULATED, 1e9
    )
    least_score: tuple[float, float] = _rule(
        (1.7, 2.3),
        "Another valley stands if its score is above this, in one column and in several.",
        _SIMULATED,
        (-1e9, -1e9),
    )
    depth_weight: float = _rule(
        0.7, "The weight in that score of the valley's fitted depth.", _SIMULATED, 0.0
    )
    log_concave_weight: float = _rule(
        0.35,
        "The weight in that score of the lead of the groups over one log-concave density.",
        "Walther (2002) tests for mixing in this way. The weight was set on simulated shapes.",
        0.0,
    )
    shoulder_lead: float = _rule(
        1.0,
        "Components with no valley are two groups if they lead one log-concave density by this "
        "much in log-likelihood.",
        "After Walther (2002). The level was set on simulated shapes.",
        1e9,
    )
    shoulder_separation: float = _rule(
        2.0,
        "Such components must also lie so many standard deviations apart.",
        "Two equal normal groups that are closer have one peak.",
        0.0,
    )
    doubtful_valley: tuple[float, float] = _rule(
        (1.5, 2.5),
        "Between these scan statistics, the penalty for a doubtful group falls from all to "
        "nothing.",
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
        "Columns that are computed from others hide groups. Set on the labelled tables.",
        0.0,
    )
    least_agreement: tuple[float, float] = _rule(
        (0.75, 0.8),
        "Overlapping groups on which varied models agree less than the first adjusted Rand index "
        "give way to the largest smaller count on which they reach the second, or else to the "
        "grouping that agrees most with the others.",
        "Set on the labelled tables.",
        (0.0, 1.0),
    )
    winsorised_share: float = _rule(
        0.01,
        "At a given count, and on the two leading axes, this share of each tail is pulled in.",
        "A usual level for winsorising.",
        0.0,
    )
    trait_margin: float = _rule(
        6.0,
        "Latent classes are levels of a continuum if one trait is better by this much in BIC.",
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
