"""What every method page shows under its main picture."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import streamlit as st

from mixcore._shared.cautions import with_code
from mixcore._shared.escaping import markdown
from mixcore.analysis.followup.cutoffs import has_cutoffs
from mixcore.analysis.followup.explanation import has_other_columns
from mixcore.analysis.followup.groups import Groups
from mixcore.analysis.methods.base import Analysis
from mixcore.analysis.registry import OVERVIEW
from mixcore.analysis.steering import UNAPPLIED
from mixcore.web import certainty, view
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
    data, said = analysis.data, analysis.findings(check_skew=False)
    st.caption(markdown(said.assurance))
    with st.container():
        show_notes(said.notes)
        if with_code(said.objections, UNAPPLIED):
            kept = {name: getattr(analysis.options, name) for name in view.CHOSEN_GROUPS}
            tip = (
                "Otherwise it is kept, and applies again when you return to the data that it was "
                "made for."
            )
            st.button(
                "Forget the choice that is not applied",
                help=tip,
                on_click=view.choose_groups,
                args=(kept,),
            )
    cautions = st.container()
    controls, source = page.controls, page.choice.source

    def about_groups(section: Callable[[Controls, Groups], object]) -> Callable[[], object]:
        return lambda: section(controls, Groups(analysis, source, Worker()))

    shared = {"Profiles": about_groups(profile_section)} if analysis.describes_columns else {}
    if has_other_columns(data, source):
        shared["Other columns"] = about_groups(explanation_section)
    if has_cutoffs(analysis):
        shared["Cut-offs"] = about_groups(cutoff_section)
    if analysis.describes_columns:
        shared["Rows"] = about_groups(row_section)
    page.tabs(
        {
            "Groups": partial(group_section, controls, analysis, source),
            **shared,
            **sections,
            "How sure?": sections.get("How sure?")
            or partial(certainty.bootstrap_section, page, analysis),
            "Export": partial(export_section, page.choice, analysis),
            "Method": partial(_method_section, analysis),
        }
    )
    with cautions:
        _show_skew_check(analysis)


def _show_skew_check(analysis: Analysis[Any]) -> None:
    kernels = OVERVIEW.name if analysis.data.n_columns == 1 else "logconcave"
    with suppress(CancelledError):
        worker = Worker(kernels, waiting="Checking whether skew could explain the groups")
        if skew := analysis.findings(compute=worker).skew:
            show_caution(skew)


def _method_section(analysis: Analysis[Any]) -> None:
    st.markdown(markdown(analysis.paragraph()))
    if (rules := analysis.rules_table()) is not None:
        st.table(rules.map(markdown).set_index("Rule"))
    for citation in analysis.citations:
        st.caption(markdown(citation))
