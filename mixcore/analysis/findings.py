"""All that is said about a fit, in plain text, wherever it is shown."""

from typing import NamedTuple


class Findings(NamedTuple):
    answer: str
    assurance: str = ""  # how far the computation can be trusted
    remarks: tuple[str, ...] = ()
    agreement: str | None = None  # with the known groups
    objections: tuple[str, ...] = ()  # how the data break what the method assumes
    skew: str | None = None  # that one population would explain the groups as well
    notes: tuple[str, ...] = ()  # on the rows used, and what the fit itself warns of

    @property
    def evidence(self) -> list[str]:
        return [*self.remarks, *filter(None, [self.agreement])]

    @property
    def cautions(self) -> list[str]:
        return [*self.objections, *filter(None, [self.skew])]
