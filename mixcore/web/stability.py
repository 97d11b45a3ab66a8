"""Whether the Overview's groups recur in resamples."""

import streamlit as st

from mixcore._shared.escaping import markdown
from mixcore.analysis import stability_wording as wording
from mixcore.analysis.job import Job
from mixcore.analysis.methods.overview import OverviewAnalysis
from mixcore.inference.stability import stability
from mixcore.web.controls import Controls
from mixcore.web.measured import remember_stability
from mixcore.web.tables import show_table
from mixcore.web.work import CANCELLED, Worker


def stability_section(controls: Controls, analysis: OverviewAnalysis) -> None:
    st.subheader("Would other rows give the same groups?", anchor=False)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        tip = "Each search takes about as long as the first search did."
        counts = {count: str(count) for count in (20, 50, 200)}
        n = controls.choice("Searches", "searches", counts, 20, help=tip, buttons=True)
        tip = "Repeat the whole search on random parts of your rows."
        is_asked = st.button("Check the stability", help=tip, type="primary")
    if is_asked:
        st.session_state.pop(CANCELLED, None)
        key = analysis.fit_key, "stability", n
        found = analysis.cached(key, Job(stability, analysis.fit, n), Worker())
        remember_stability(analysis, found)
        st.rerun()  # the headline may have to say so
    if (known := analysis.stability) is not None:
        names = analysis.group_names
        st.markdown(markdown(" ".join(wording.sentences(analysis.fit, known, names))))
        left, right = st.columns([1, 2])
        with left:
            show_table(wording.count_table(known))
        if analysis.n_clusters > 1:
            with right:
                show_table(wording.recurrence_table(known, names))
