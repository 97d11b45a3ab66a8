"""What every method page shows under its main picture."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from mixcore._shared.escaping import markdown
from mixcore.analysis.methods.base import Analysis
from mixcore.inference.comparison import adjusted_rand, cross_counts
from mixcore.web import certainty
from mixcore.web.cutoffs import cutoff_section
from mixcore.web.downloads import export_section
from mixcore.web.page import Page, show_notes
from mixcore.web.tables import show_groups, show_table

_MOST_KNOWN_GROUPS = 50


def show_results(
    page: Page, analysis: Analysis[Any], sections: Mapping[str, Callable[[], object]]
) -> None:
    """`sections` are the method's own tabs."""
    data, reading = analysis.data, page.choice.source.table
    st.caption(markdown(analysis.assurance()))
    doubts = ["The file could be read in more than one way: see the Data page."] * bool(
        reading.alternatives
    )
    with st.container():
        show_notes([*data.notes, *analysis.warnings, *doubts])
    skew_notice = st.container()
    has_cuts = data.n_columns == 1 and data.known is None
    cuts = {"Cut-offs": partial(cutoff_section, analysis)} if has_cuts else {}
    page.tabs(
        {
            "Groups": partial(_group_section, analysis),
            **sections,
            **cuts,
            "How sure?": partial(certainty.bootstrap_section, page, analysis),
            "Export": partial(export_section, page.choice, analysis),
            "Method": partial(_method_section, analysis),
        }
    )
    with skew_notice:
        certainty.skew_notice(analysis)


def _group_section(analysis: Analysis[Any]) -> None:
    show_groups(analysis.table(), analysis.colours)
    if analysis.data.groups is not None:
        _known_groups(analysis)


def _known_groups(analysis: Analysis[Any]) -> None:
    data = analysis.data
    assert data.groups is not None
    labelled = data.groups.notna().to_numpy()
    codes, names = pd.factorize(data.groups[labelled], sort=True)
    if not 0 < len(names) <= _MOST_KNOWN_GROUPS:
        show_notes([f"The known groups have {len(names):,} labels, so they are not compared."])
        return
    found = analysis.cached((analysis.fit_key, "labels"), lambda _: analysis.labels())[labelled]
    weights = data.backdrop.sample.weights[labelled]
    noun = analysis.cluster_noun
    counts = cross_counts(codes, found, weights)
    table = pd.DataFrame(counts, columns=[f"{noun} {label + 1}" for label in np.unique(found)])
    table.insert(0, "Known group", names.astype(str))
    st.markdown(
        markdown(
            f"Agreement with '{data.groups.name}' is {adjusted_rand(codes, found, weights):.2f} "
            "(adjusted Rand index: 1 is perfect, 0 is chance)."
        )
    )
    show_table(table)


def _method_section(analysis: Analysis[Any]) -> None:
    st.markdown(markdown(analysis.paragraph()))
    for citation in analysis.citations:
        st.caption(markdown(citation))
