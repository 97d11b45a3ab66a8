"""What the user says about the groups once they are found. None of it changes the fit."""

from dataclasses import dataclass
from typing import Annotated

from mixcore._shared.escaping import printable
from mixcore._shared.parsing import Between, GroupCount

LONGEST_NAME = 60

# A name, and how to know its group again: see `naming.NamedGroup`.
Anchor = tuple[str, str, int, tuple[int, ...], float, tuple[tuple[str, float, float], ...]]


@dataclass(frozen=True)
class Presentation:
    """Groups and boundaries count from 1. None leaves the choice to the page."""

    names: tuple[str, ...] = ()  # one a group; a blank one leaves its group with a number
    shares_by: str | None = None  # the other column along which the groups' shares are drawn
    boundary: GroupCount | None = None  # between neighbouring groups, from the lowest
    line: float | None = None  # a cut-off of the user's own there, in the column's units
    percentile: Annotated[float, Between(0.01, 99.99)] = 99.0
    percentile_of: GroupCount | None = None
    named: tuple[Anchor, ...] = ()  # if there are any, they decide `names`
    line_column: str | None = None  # that `line` was set for
    shares_within: str | None = None  # a second column, at each of whose levels they are drawn
    bands: tuple[tuple[str, tuple[float, ...]], ...] = ()  # where a column of numbers is cut
    effects_of: tuple[str, ...] = ()  # the covariates whose odds ratios are wanted
    reference_levels: tuple[tuple[str, str], ...] = ()  # a number with one is taken as categories
    reference_group: GroupCount | None = None
    outcomes: tuple[str, ...] = ()
    coded_outcomes: tuple[str, ...] = ()  # those whose numbers stand for categories

    @property
    def uses_cutoffs(self) -> bool:
        """Whether any control of the cut-offs has been moved."""
        moved = self.boundary, self.line, self.percentile_of
        return any(own is not None for own in moved) or self.percentile != Presentation.percentile

    def names_for(self, n_groups: int, noun: str) -> list[str]:
        """All different. Names that were given for another number of groups are not used."""
        given = self.names if len(self.names) == n_groups else [""] * n_groups
        tidy = (printable(" ".join(name.split()))[:LONGEST_NAME] for name in given)
        names = [name or f"{noun} {number}" for number, name in enumerate(tidy, 1)]
        if len(set(names)) < n_groups:
            return [f"{name} ({number})" for number, name in enumerate(names, 1)]
        return names
