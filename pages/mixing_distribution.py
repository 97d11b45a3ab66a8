"""The NPMLE for counts, and for estimates with known errors."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from mixcore._shared.escaping import markdown
from mixcore.analysis.followup.rows import identifiers
from mixcore.analysis.methods.mixing import MIXING
from mixcore.analysis.methods.noise import KINDS, MixingOptions, usual_constant, usual_family
from mixcore.datasets.selection import EVERYTHING
from mixcore.web import view
from mixcore.web.charts import draw, pack
from mixcore.web.columns import pick_known
from mixcore.web.page import Page, dataset, show_answer
from mixcore.web.results import show_results
from mixcore.web.tables import show_points, show_table

MOST_LISTED = 2000


def changed(name: str) -> None:
    if name == "family":
        view.forget("npmle", "constant")


page = Page("npmle", "How do the true rates or effects vary?", changed)
controls, selection, source = page.controls, page.selection, page.choice.source
with st.container(horizontal=True):
    if selection.n_fitted > 1:
        tip = "This method takes one column of counts or estimates."
        names = {name: name for name in selection.columns}
        value = controls.choice(
            "Values", "values", names, selection.columns[0], help=tip, width=170
        )
        selection = selection.narrowed_to(value)
    values = dataset(source, replace(selection, known=None), EVERYTHING).x.to_numpy()
    labels = {name: kind.label for name, kind in KINDS.items()}
    tip = "How a row's value scatters around its own true rate or effect."
    usual = usual_family(values, selection)
    family = controls.choice("The values are", "family", labels, usual, help=tip, width=310)
    accepts, what = MIXING.accepts(MixingOptions(family)), KINDS[family].known
    if not source.is_upload:  # a sample keeps its known column under any family
        selection = replace(selection, known_as=None)
    selection = selection.suited_to(accepts) if what else replace(selection, known=None)
    if what:
        label = "Variance" if selection.known_as == "variance" else what.capitalize()
        pick_known(page.choice.key, source, selection, label, accepts.known, width=170)
    constant = None
    if what and selection.known is None:
        stand_in = usual_constant(family, dataset(source, selection, accepts).x.to_numpy())
        tip = f"The {what} of every row, on the scale of the fit."
        controls.number("Its value", "constant", 1e-300, 1e300, stand_in, help=tip, width=150)
        constant = controls.within("constant", 1e-300, 1e300, None)
    size = None
    if family == "negative_binomial":
        size = controls.within("size", 1e-6, 1e9, None)
        tip = "A count of mean m has variance m + m² / size. Left empty, it is estimated."
        controls.blank("Size", "size", size, 1e-6, help=tip, width=120)
page.selection = selection
data = page.rows(None if selection.known is None else 100_000, accepts)
analysis = page.analyse(MIXING, data, MixingOptions(family, constant, size))

said = show_answer(analysis)
observed, stems, slope = analysis.cached(
    (analysis.fit_key, "charts"), lambda _: [*map(pack, analysis.fit_charts())]
)
left, right = st.columns(2)
with left:
    draw(observed, "observed", height=440)
with right:
    draw(stems, "stems", height=240)
    draw(slope, "gradient", height=191)
st.caption(markdown(" ".join(said.remarks)))


def each_row() -> None:
    st.markdown(
        "A row's estimate is pulled towards the values that are common among all the rows. "
        "The intervals allow for error in the mixing distribution, but with a few hundred rows "
        "they can still be too narrow. Do not read them as tests."
    )
    chart = analysis.cached(
        (analysis.fit_key, "shrinkage"), lambda _: pack(analysis.shrinkage_chart())
    )
    picture, listing = st.columns(2)
    with picture:
        draw(chart, "shrinkage", height=400)
    with listing:
        first = data.x.iloc[:MOST_LISTED]
        fit = analysis.fit_for(None if data.known is None else data.known[:MOST_LISTED])
        results = analysis.row_results(fit, first)
        named = {name.replace("_", " ").capitalize(): cells for name, cells in results.items()}
        table = pd.DataFrame(
            {"Row": first.index + 1, "Value": data.raw.x.iloc[:MOST_LISTED, 0], **named}
        )
        source = page.choice.source
        for name in reversed(identifiers(source, data)):
            cells = source.table.frame[name].iloc[first.index].to_numpy()
            table.insert(1, name + " " * (name in table), cells)
        show_table(table)
        if len(data.x) > MOST_LISTED:
            st.caption(markdown(f"The first {MOST_LISTED:,} rows. The export has them all."))


show_results(
    page,
    analysis,
    {"Each row": each_row, "Support points": lambda: show_points(analysis.component_table())},
)
