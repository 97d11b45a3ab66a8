"""Is there more than one population? The answer, a picture to check it by, and what it assumes."""

from functools import partial
from typing import Any

import streamlit as st

from mixcore._shared.escaping import markdown
from mixcore.analysis.followup.explanation import strong_match
from mixcore.analysis.followup.groups import Groups
from mixcore.analysis.methods.overview import EXPLORE, OverviewAnalysis, OverviewOptions
from mixcore.web import overview, steering
from mixcore.web.charts import draw
from mixcore.web.page import Page, headline_place, show_caution
from mixcore.web.regression import offer_trajectories
from mixcore.web.results import show_results
from mixcore.web.work import Worker

HEIGHT = 400

page = Page("explore", "Is there more than one population?")
get = page.controls.get
steered = get("n_components"), get("edits", ""), get("made_for", ""), get("inside", ())
options = OverviewOptions(get("across"), get("up"), get("literal", False), *steered)
method = EXPLORE.variant(options, page.selection)
data = page.rows(method.most_rows(page.choice.source, page.selection), method.accepts(options))
headline = headline_place()
answer, preview = headline.container(key="answer"), headline.container(key="preview")
offer_trajectories(page)
analysis = page.analyse(method, data, options)
said, verdict = analysis.findings(check_skew=False), analysis.answer[0]
evidence = said.answer.removeprefix(verdict).lstrip()
answer.markdown(f"**{markdown(verdict)}** {markdown(evidence)}")
sections: dict[str, Any] = {}
if isinstance(analysis, OverviewAnalysis):
    with page.toolbar:
        steering.way_back(analysis)
    overview.view_controls(page, analysis)
    sections["Fit and outliers"] = partial(overview.check_section, analysis)
else:
    sections["Fit"] = partial(overview.truths_section, analysis)
picture, panel = st.columns([2.3, 1])
with picture:
    if isinstance(analysis, OverviewAnalysis):
        steering.count_slider(analysis)
        place = steering.position(analysis)
        draw(analysis.chart(), "overview", height=HEIGHT, link=steering.LINK, still=place)
    else:
        draw(analysis.chart(), "overview", height=HEIGHT)
with panel:
    if isinstance(analysis, OverviewAnalysis):
        diagram = st.container(key="divisions")
        steering.edit_controls(page, analysis)
    if analysis.rival:
        st.info(markdown(f"Another reading. {analysis.rival}"))
    overview.assumptions(page, data, analysis.scale_sentence(), analysis.recording_sentences())
match = strong_match(Groups(analysis, page.choice.source, Worker()))
remarks = said.remarks if method is EXPLORE else ()  # those on true values stand in their tab
if more := [text for text in [match, *remarks] if text and text != analysis.rival]:
    answer.markdown(markdown(" ".join(more)))
for objection in said.objections:
    with answer:
        show_caution(objection)
overview.method_links(page, analysis, analysis.n_clusters)
show_results(page, analysis, sections)
if isinstance(analysis, OverviewAnalysis):
    with diagram:
        steering.other_counts(page, analysis, preview)
