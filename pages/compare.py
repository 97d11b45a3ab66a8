"""Every method that suits the data, on the same rows."""

import streamlit as st

from mixcore._shared.errors import InputError
from mixcore._shared.escaping import markdown
from mixcore.analysis import model_comparison
from mixcore.analysis.job import Job
from mixcore.analysis.layers import layer_of
from mixcore.datasets.selection import PLAIN_ROWS, Accepts
from mixcore.plots.density import overlay_chart
from mixcore.plots.scatter import dispute_chart
from mixcore.web.cache import RESULTS
from mixcore.web.charts import draw
from mixcore.web.page import Page, dataset, headline, show_notes
from mixcore.web.tables import show_table
from mixcore.web.work import Worker

WHOLE = Accepts(missing=True, intervals=True, items=True)
MOST_LOST = 0.1  # the share of rows that may go, so that every method can take part

page = Page("compare", "Do the methods agree?")
populations, chosen = page.populations(), page.chosen_groups
suggested = chosen.suggested.n_components if chosen else None
page.follow_scales()
whole = dataset(page.choice.source, page.selection, WHOLE)
n_partial = whole.raw.x.isna().any(axis=1).sum()
accepts = PLAIN_ROWS
has_items = bool(whole.item_types)
if has_items or whole.raw.intervals is not None or n_partial:
    usual = has_items or whole.raw.intervals is not None or n_partial > MOST_LOST * len(whole.raw)
    with page.settings:
        label = "Keep rows with missing cells" if n_partial else "Keep ranges as ranges"
        label = "Keep items as items" if has_items else label
        tip = "Only some methods can use such rows. Switch this off to compare them all."
        accepts = WHOLE if page.controls.toggle(label, "whole", bool(usual), help=tip) else accepts
data = page.rows({1: 5000, 2: 1000}.get(page.selection.n_fitted, 400), accepts)
layer, column = layer_of(data), 0
with page.settings:
    usual_count = "As many as " + ("the Overview" if populations else "the first method")
    counts = {k: str(k or usual_count) for k in (None, *range(1, 7))}
    tip = (
        "Block densities and log-concave mixtures must be given a number of groups. The other "
        "methods choose their own."
    )
    told = page.controls.choice("Number of groups", "n_components", counts, None, help=tip)
    if data.n_columns > 1:
        names = dict(enumerate(layer.sample.names))
        column = page.controls.choice(
            "Column to draw", "column", names, 0, help="Its densities are overlaid."
        )

entrants = model_comparison.entrants(data)
kernels = (entrant.method.kernels() for entrant in entrants)
work, board = Worker(*kernels, meanwhile=page.first_look.of(data)), st.empty()
entries: list[model_comparison.Entry] = []
failures: list[str] = []


def show(key: str) -> None:
    page.first_look.end(data)
    with board.container():
        if key == "all":
            headline(model_comparison.verdict(entries, populations, suggested))
        else:
            so_far = model_comparison.standing(entries, len(entrants) - int(key))
            st.container(key=f"{key}-finding").markdown(markdown(so_far))
        show_table(model_comparison.score_table(entries))
        fits = {entry.title: entry.fit for entry in entries}
        draw(overlay_chart(layer, fits, column), f"overlay-{key}", height=350)


for number, entrant in enumerate(entrants):
    found = min(populations or (entries[0].n_groups if entries else 2), 6)
    k = (told or found) if entrant.method.must_be_told else 0
    key = (data.key, "model comparison", entrant.title, k)
    if entries and key not in RESULTS:
        show(str(number))
    try:
        entries.append(work(key, Job(model_comparison.enter, entrant, data, k)))
    except InputError as error:
        failures.append(f"{entrant.title} has no result. {error}")
if populations and populations > 6 and not told and any(e.method.must_be_told for e in entrants):
    failures.append(
        f"Methods that need a number of groups were given 6, and not the Overview's {populations}."
    )
if not entries:
    raise InputError(failures[0])
show("all")
if accepts is WHOLE:
    failures.append(
        "Only the methods that can use every row are compared. Settings has the others."
    )
show_notes([*data.notes, *failures, *model_comparison.notes(entries, data)])
st.caption(
    "The scores are held-out log-likelihoods per row, on the same five folds, and higher is "
    "better. The number of groups and δ stay as chosen on all the rows. The mixture tree's groups "
    "are its clear peaks."
    + (
        " For counts, some methods give probabilities and others densities, so the scores are only "
        "roughly comparable."
    )
    * any(entry.fit.is_discrete for entry in entries)
)

st.subheader("Agreement between the groupings", anchor=False)
st.caption("The adjusted Rand index is 1 for the same grouping, and about 0 for unrelated ones.")
show_table(model_comparison.agreement_table(entries, data, chosen))
rows = model_comparison.disputed_table(entries, data)
st.subheader(f"The methods disagree on {len(rows):,} of {len(data.x):,} rows", anchor=False)
if len(rows):
    draw(dispute_chart(layer, model_comparison.disputed(entries, data)[layer.shown]), "disputed")
    show_table(rows.head(2000))
