"""What every method page shows under its main picture."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import streamlit as st

from mixcore._shared.escaping import markdown
from mixcore.analysis.followup.cutoffs import has_cutoffs
from mixcore.analysis.followup.explanation import has_other_columns
from mixcore.analysis.followup.groups import Groups
from mixcore.analysis.methods.base import Analysis
from mixcore.analysis.registry import OVERVIEW
from mixcore.web import certainty
from mixcore.web.controls import Controls
from mixcore.web.downloads import export_section
from mixcore.web.followup.cutoffs import cutoff_section
from mixcore.web.followup.explanation import explanation_section
from mixcore.web.followup.groups import group_section
from mixcore.web.followup.profiles import profile_section
from mixcore.web.followup.rows import row_section
from mixcore.web.page import Page, show_caution, show_notes
from mixcore.web.work import CancelledError, Worker


def show_results(
    page: Page, analysis: Analysis[Any], sections: Mapping[str, Callable[[], object]]
) -> None:
    """`sections` are the method's own tabs."""
    data = analysis.data
    st.caption(markdown(analysis.assurance()))
    with st.container():
        show_notes(analysis.notes())
    cautions = st.container()
    controls, source = page.controls, page.choice.source

    def about_groups(section: Callable[[Controls, Groups], object]) -> Callable[[], object]:
        return lambda: section(controls, Groups(analysis, source, Worker()))

    shared = {"Profiles": about_groups(profile_section)}
    if has_other_columns(data, source):
        shared["Other columns"] = about_groups(explanation_section)
    if has_cutoffs(analysis):
        shared["Cut-offs"] = about_groups(cutoff_section)
    page.tabs(
        {
            "Groups": partial(group_section, controls, analysis),
            **shared,
            "Rows": about_groups(row_section),
            **sections,
            "How sure?": partial(certainty.bootstrap_section, page, analysis),
            "Export": partial(export_section, page.choice, analysis),
            "Method": partial(_method_section, analysis),
        }
    )
    with cautions:
        _show_cautions(analysis)


def _show_cautions(analysis: Analysis[Any]) -> None:
    kernels = OVERVIEW.name if analysis.data.n_columns == 1 else "logconcave"
    with suppress(CancelledError):
        worker = Worker(kernels, waiting="Checking whether skew could explain the groups")
        for caution in analysis.cautions(worker):
            if caution not in analysis.objections():  # those stand under the headline
                show_caution(caution)


def _method_section(analysis: Analysis[Any]) -> None:
    st.markdown(markdown(analysis.paragraph()))
    for citation in analysis.citations:
        st.caption(markdown(citation))
