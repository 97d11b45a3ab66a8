"""How well the Overview's fit matches the data, in sentences."""

from typing import TYPE_CHECKING

from mixcore._shared.phrases import p_statement
from mixcore.groups.result import GroupFit

if TYPE_CHECKING:
    from mixcore.analysis.methods.overview import OverviewAnalysis

_POOR_P, _POOR_SHARE = 0.001, 0.04  # a misfit must be both beyond chance and worth a word


def misfit(analysis: "OverviewAnalysis") -> str | None:
    """The caution for a fit of one column that visibly misses its histogram."""
    columns = analysis.checked_columns if analysis.fit.data.n_columns == 1 else []
    checks = [analysis.slices(column) for column in columns]
    if any(c.p_value < _POOR_P and c.misplaced > _POOR_SHARE for c in checks):
        return (
            "The fit misses some of the data's shape, so check the answer against the picture. "
            "The mixture tree shows finer peaks."
        )
    return None


def match_sentence(analysis: "OverviewAnalysis") -> str:
    return " ".join(filter(None, [_items_match(analysis.fit), _measurements_match(analysis)]))


def _items_match(fit: GroupFit) -> str | None:
    if (classes := fit.classes) is None:
        return None
    if classes.is_continuum:
        return "One continuous trait explains the items better than latent classes do."
    if classes.has_residual_association:
        return (
            "Some items remain associated within the classes, which the model does not allow for."
        )
    return "No strong association between the items remains within the classes."


def _measurements_match(analysis: "OverviewAnalysis") -> str | None:
    if not (columns := analysis.checked_columns):
        return None
    worst = min(columns, key=lambda column: analysis.slices(column).p_value)
    check, name = analysis.slices(worst), analysis.fit.data.names[worst]
    if check.p_value * len(columns) >= 0.01:
        return "The fit matches the data to within sampling error."
    size = "but only slightly" if check.misplaced < _POOR_SHARE else "and visibly so"
    return f"In '{name}' the data depart from the fit by more than chance, {size}."


def dip_sentence(analysis: "OverviewAnalysis") -> str | None:
    if (dip := analysis.dip()) is None:
        return None
    p = p_statement(dip.p_value, ".2g")
    if dip.p_value < 0.05:
        return f"The dip test, which assumes no shape, finds more than one peak ({p})."
    said = f"The dip test, which assumes no shape, finds no second peak ({p})."
    if analysis.fit.n_components > 1:
        return f"{said} This test often misses small or overlapping groups."
    return said
