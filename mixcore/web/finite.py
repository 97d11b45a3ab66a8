"""The finite mixtures page's controls for the model, its chart of rival models, and its table of
them.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from mixcore._shared.errors import InputError
from mixcore._shared.escaping import markdown
from mixcore.analysis.followup.explanation import chosen_column
from mixcore.analysis.followup.groups import Groups
from mixcore.analysis.methods.counting import TEST_COLUMN, CountingAnalysis, GaussianOptions
from mixcore.analysis.methods.finite import FINITE, FiniteAnalysis
from mixcore.analysis.methods.latent_classes import family_argument
from mixcore.analysis.methods.model_names import structure_name
from mixcore.datasets.beside import offered_beside
from mixcore.finite.families import FAMILIES, IN_ANY_COLUMNS, ITEM_FAMILIES
from mixcore.finite.families.normal import ONE_COLUMN, STRUCTURES
from mixcore.plots.criteria import structures_chart
from mixcore.web import view
from mixcore.web.cache import RESULTS
from mixcore.web.charts import draw
from mixcore.web.columns import SCALES, role_controls, shown_scale
from mixcore.web.controls import columns_or_none
from mixcore.web.followup.explanation import share_section
from mixcore.web.page import Page, dataset
from mixcore.web.tables import show_table
from mixcore.web.work import Worker

_MOST_LABELS = 30
_AUTOMATIC = "Automatic"


def model_controls(page: Page) -> GaussianOptions:
    """An upload opens on automatic, unless a link asks for a penalty."""
    controls, given = page.controls, view.scope(page.controls.scope)
    automatic = page.choice.source.is_upload and not {"penalty", "common_covariance"} & set(given)
    shapes = _shapes(page)
    codes = (*STRUCTURES, *(ONE_COLUMN if page.selection.n_fitted == 1 else ()), None, "auto")
    options = GaussianOptions(
        family=controls.get("family", "auto" if automatic else None, {None, *shapes}.__contains__),
        covariance=controls.get("covariance", None, codes.__contains__),
        noise=controls.get("noise", False),
        common_covariance=controls.get("common_covariance", False),
        picked=controls.get("picked", None, codes.__contains__),
        known_labels=controls.get("known_labels", False) and page.selection.groups is not None,
        intervals=controls.get("intervals"),
    )
    with page.settings:
        options = replace(options, covariates=_covariates_control(page))
    penalised, used = options.are_penalised(page.selection), _families_used(page, options)
    measured = bool(used & {"auto", *IN_ANY_COLUMNS})
    has_spread = measured or (page.selection.n_fitted == 1 and not used & {*ITEM_FAMILIES})
    with st.container(horizontal=True, vertical_alignment="bottom", key="model"):
        counts = {k: str(k or _AUTOMATIC) for k in (None, *range(1, 31))}
        tip = "Choose a number yourself, or let BIC choose it."
        k = controls.choice("Number of groups", "n_components", counts, None, help=tip, width=165)
        controls.show(
            "Family",
            "family",
            shapes,
            options.family or "normal",
            help="The distribution of each group. Automatic tries all that the values allow, and "
            "treats words and codes as the items of latent classes.",
            width="stretch" if has_spread else 260,
        )
        if has_spread:
            _structure_control(page, options, penalised)
    with page.settings:
        if has_spread:
            _scale_control(page, options)
        controls.show(
            "Algorithm",
            "algorithm",
            {False: "EM", True: "Penalised EM"},
            penalised,
            help="EM fits each number of groups in turn. Penalised EM starts with too many and "
            "removes some. It fits only normal groups, to complete rows of measurements.",
            on_choice=partial(_choose_algorithm, page),
        )
        if (has_spread and len(used) == 1) or options.noise:
            tip = "Add a uniform component, which takes the rows that belong to no group."
            controls.toggle("Noise", "noise", help=tip)
        _labels_control(page, options)
    return replace(options, n_components=k)


def _families_used(page: Page, options: GaussianOptions) -> set[str]:
    if options.family is None or page.selection.n_fitted == 1:
        return {options.family or "normal"}
    try:
        data = dataset(page.choice.source, page.selection, FINITE.accepts(options))
    except InputError:  # the page says why, when it asks for its rows
        return {"auto"}
    families = family_argument(data, options.family)
    return {families} if isinstance(families, str) else set(families.values())


def _covariates_control(page: Page) -> tuple[str, ...]:
    table, given = page.choice.source.table, page.controls.get("covariates", ())
    names = offered_beside(table, page.selection)
    names += [name for name in given if name in table.frame and name not in names]
    tip = (
        "Columns such as site, year or age, on which the groups' shares depend. The groups keep "
        "one shape throughout. To use a fitted column, first take it out in the sidebar."
    )
    return page.controls.several("Covariates of the weights", "covariates", names, (), help=tip)


def _labels_control(page: Page, options: GaussianOptions) -> None:
    """The labels are the known groups, which the fit is then given."""

    def chosen(name: str | None) -> None:
        if name is not None:
            role_controls(page.choice.key).set("groups", name)
        page.controls.set("known_labels", name is not None)

    source, selection = page.choice.source, page.selection
    distinct = RESULTS.get((*source.key, "distinct"), source.table.frame.nunique)
    used = {*selection.columns, *selection.helpers}
    names = [name for name, n in distinct.items() if 0 < n <= _MOST_LABELS and name not in used]
    page.controls.show(
        "Known labels",
        "known_labels",
        columns_or_none(names),
        selection.groups if options.known_labels else None,
        help="A column that gives some rows' classes, and is blank for the rest. Labelled rows "
        "stay in their class, and the others may form new groups.",
        on_choice=chosen,
    )


def _uses_known(page: Page) -> bool:
    return page.selection.known is not None and page.selection.n_fitted == 1


def _shapes(page: Page) -> dict[Any, str]:
    several = (*IN_ANY_COLUMNS, *ITEM_FAMILIES, "poisson", "negative_binomial")
    names = FAMILIES if page.selection.n_fitted == 1 else several
    titles = {name: FAMILIES[name].title[0].upper() + FAMILIES[name].title[1:] for name in names}
    automatic = f"True values, given '{page.selection.known}'" if _uses_known(page) else _AUTOMATIC
    return {"auto": automatic, **titles}


def _choose_algorithm(page: Page, penalised: bool) -> None:
    page.controls.set("family", None if penalised else "normal")
    if penalised:
        view.choose(page.controls.scope, covariance=None, noise=False, known_labels=False)
        view.forget(page.controls.scope, "covariates")
        if page.selection.scale == "auto":
            view.forget(view.DATA, "scale")


def _structure_control(page: Page, options: GaussianOptions, penalised: bool) -> None:
    single, family = page.selection.n_fitted == 1, options.family
    code: str = (
        options.picked
        or options.covariance
        or ("EEE" if options.common_covariance else "VVV" if penalised else "auto")
    )
    codes = ONE_COLUMN if single else STRUCTURES
    names = {each: structure_name(each, family or "normal") for each in codes}
    page.controls.show(
        "Structure",
        "covariance",
        {"auto": _AUTOMATIC, **names},
        code[0] if single and code != "auto" else code,
        help="What the groups' variances or covariance matrices have in common, with mclust's "
        "code. In one column, E means equal variances for normal groups, and equal "
        "coefficients of variation for lognormal, gamma and Weibull groups.",
        disabled=family == "poisson" or (family == "auto" and _uses_known(page)),
    )


def _scale_control(page: Page, options: GaussianOptions) -> None:
    """The sidebar's own setting, with what this page makes of "the usual"."""

    def chosen(scale: Any) -> None:
        role_controls(page.choice.key).set("scale", scale)
        view.choose(view.DATA, log=False)
        page.controls.set("family", options.family)

    scale = page.selection.scale_argument("auto" if options.family == "auto" else None) or "none"
    names: dict[Any, str] = {"auto": _AUTOMATIC}
    names |= {name: text for name, text in SCALES.items() if name not in (None, "auto")}
    if isinstance(scale, list):
        names[scale := shown_scale(page.selection, page.selection.scale)] = "By column"
    page.controls.show(
        "Scale",
        "scale",
        names,
        scale,
        help="The scale on which normal and t groups are fitted. Results are in your own units.",
        on_choice=chosen,
        disabled=options.family in FAMILIES and not FAMILIES[options.family].takes_scale,
    )


def rival_models(page: Page, analysis: FiniteAnalysis, height: int) -> None:
    def pick(k: int | None, code: str | None) -> None:
        view.choose(page.controls.scope, n_components=k, picked=code)

    points = analysis.points()
    chart = replace(structures_chart(points), title="BIC: click to pick a model")
    is_free = analysis.options.n_components is None and analysis.covariance == "auto"
    clicks = [partial(pick, point.k, point.code) for point in points]
    draw(chart, "structures", height=height if is_free else height - 45, on_target=clicks)
    if not is_free:
        tip = "Leave the structure and the number of groups to BIC again."
        st.button("Lowest BIC", help=tip, on_click=_leave_to_bic, args=(page,))


def _leave_to_bic(page: Page) -> None:
    view.forget(page.controls.scope, "n_components", "picked")
    page.controls.set("covariance", "auto")


def count_section(page: Page, analysis: CountingAnalysis) -> None:
    """The table fills in as the tests end."""
    board = st.empty()
    p_values: dict[int, float] = {}
    tip = (
        "A bootstrap likelihood ratio test of k groups against k − 1, on 199 simulated samples. It "
        "stops at the first k that is not significantly better."
    )
    tested = page.controls.toggle("Bootstrap test", "bootstrap_test", help=tip)
    st.caption(
        "Lower is better for AIC, BIC, sample-adjusted BIC and ICL. Entropy is 1 if every row's "
        "group is certain. A small p-value favours k groups over k − 1."
    )

    def show() -> None:
        table = analysis.count_table(p_values if tested else None)
        formats = dict.fromkeys(table.select_dtypes(np.floating), "%,.1f")
        formats |= {"Entropy": "%.2f", "Smallest group": "percent", TEST_COLUMN: "%.3f"}
        formats["p of G²"] = "%.3f"
        config = {name: st.column_config.NumberColumn(format=f) for name, f in formats.items()}
        with board:
            show_table(table, **config)

    show()
    for k, p_value in analysis.p_values(Worker()) if tested else ():
        p_values[k] = p_value
        show()


def diagnostics_section(analysis: FiniteAnalysis) -> None:
    st.markdown(markdown(" ".join(analysis.diagnosis())))
    notes = {
        "residuals": "Above about 4, two items are more closely related than the classes explain.",
        "posteriors": "How likely each class is, on average, for the rows assigned to one.",
    }
    for place, (name, note) in zip(st.columns(2), notes.items(), strict=True):
        table = analysis.further_table(name)
        if table.empty:  # one item makes no pair
            continue
        two_places = st.column_config.NumberColumn(format="%.2f")
        with place:
            st.caption(f"**{analysis.further_tables[name]}.** {note}")
            show_table(table, **dict.fromkeys(table.select_dtypes(np.floating), two_places))


def covariate_section(page: Page, analysis: FiniteAnalysis) -> None:
    """The model of the weights, beside the shares that the rows show at each level."""
    groups = Groups(analysis, page.choice.source, Worker())
    listing, picture = st.columns([1, 1.35])
    with listing:
        show_table(analysis.further_table("coefficients"))
        st.caption(
            "Each group is compared with the first, and each category with its first level. For a "
            "numeric covariate, the ratio is for an increase of one unit. The tab Other columns "
            "gives odds ratios with intervals."
        )
    if (name := chosen_column(groups)) is not None:
        with picture:
            share_section(page.controls, groups, name)
