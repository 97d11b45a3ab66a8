"""How sure: bootstrap intervals, stability, and the test for one more group."""

from typing import Any

import streamlit as st

from mixcore._shared import phrases
from mixcore.analysis.followup.tables import interval_table
from mixcore.analysis.job import Job
from mixcore.analysis.methods.base import Analysis
from mixcore.analysis.methods.counting import LEVEL, CountingAnalysis
from mixcore.analysis.methods.overview import OverviewAnalysis
from mixcore.exports.report.estimates import item_limits, resampling_options
from mixcore.finite import FiniteFit
from mixcore.groups.result import GroupFit
from mixcore.inference.resampling import bootstrap
from mixcore.plots import density, mixing
from mixcore.plots.items import item_profile_chart
from mixcore.web.charts import draw_row
from mixcore.web.measured import remember_bootstrap
from mixcore.web.page import Page, show_notes
from mixcore.web.stability import stability_section
from mixcore.web.tables import show_groups
from mixcore.web.work import CANCELLED, Worker


def _key(analysis: Analysis[Any], *more: Any) -> tuple[Any, ...]:
    return analysis.data.key, analysis.method, analysis.fit_key, *more


def asked_for(label: str, key: tuple[Any, ...], tip: str) -> bool:
    """Slow work waits for a click, and is asked for again when the fit changes."""
    if st.button(label, help=tip, type="primary"):
        st.session_state[f"asked-{label}"] = key
        st.session_state.pop(CANCELLED, None)
    return st.session_state.get(f"asked-{label}") == key


def bootstrap_section(page: Page, analysis: Analysis[Any]) -> None:
    fit, layer, controls = analysis.fit, analysis.layer, page.controls
    items = analysis.item_positions  # whose codes have no location or density
    names = {j: name for j, name in enumerate(fit.data.names) if j not in items}
    column = next(iter(names), 0)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        tip = "More resamples give more precise intervals, and take longer."
        counts = {count: f"{count:,}" for count in (50, 200, 1000)}
        n = controls.choice("Resamples", "resamples", counts, 200, help=tip, buttons=True)
        if len(names) > 1:
            tip = "The column whose locations and density are shown."
            column = controls.choice("Column", "column", names, column, help=tip, width=220)
        key = _key(analysis, "bootstrap", n, column)
        asked = asked_for("Run the bootstrap", key, "Refit the model to resamples of your rows.")
    if asked:
        how = resampling_options(analysis)
        result = Worker()(key, Job(bootstrap, fit, n, column=column, **how))
        remember_bootstrap(analysis, result)
        table, charts = interval_table(analysis, result, column), []
        if names:
            charts.append(density.band_chart(layer, fit, result, column, analysis.colours))
        else:
            table = table.drop(columns=table.filter(like="Location").columns)
        show_groups(table, analysis.group_colours)
        if items and isinstance(fit, FiniteFit | GroupFit):
            limits = item_limits(analysis, fit, n, Worker())
            charts.append(item_profile_chart(fit, limits, analysis.colours))
        if result.cdfs is not None:
            charts.append(mixing.cdf_band_chart(fit, result, column, "Support"))
        draw_row(charts, "bands", height=320)
        used = (
            f"The 95% intervals come from {n:,} resamples; {result.n_failed:,} failed and were "
            "drawn again. The exports now include the intervals."
        )
        show_notes([used, *result.warnings])
    if isinstance(analysis, CountingAnalysis):
        _extra_group_section(analysis)
    if isinstance(analysis, OverviewAnalysis):
        stability_section(controls, analysis)


def _extra_group_section(analysis: CountingAnalysis) -> None:
    k = analysis.fit.n_components
    st.subheader("Is one more group needed?", anchor=False)
    for fewer in range(max(k - 1, 1), k + 1):
        key, label = _key(analysis, "test", fewer), f"Test {fewer} against {fewer + 1} groups"
        if not asked_for(label, key, "Simulate 199 samples from the smaller model and refit both."):
            continue
        test = analysis.test(fewer, compute=Worker())
        verdict = "too few to describe" if test.p_value <= LEVEL else "enough for"
        st.markdown(
            f"p = {test.p_value:.3f}: one more group raises the log-likelihood by "
            f"{test.statistic / 2:,.1f}. At the 5% level, "
            f"{phrases.counted(fewer, 'group')} {'is' if fewer == 1 else 'are'} {verdict} these "
            "data. The test assumes the fitted family, so skew can also give a small p-value."
        )
