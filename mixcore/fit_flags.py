"""The flags of `mixcore fit` that describe the data and the model, with their help."""

import argparse
import re
from collections.abc import Callable
from typing import Any

from mixcore._shared.parsing import typed_number

_AddArgument = Callable[..., argparse.Action]


def add_flag_groups(fit: argparse.ArgumentParser) -> None:
    _add_selection(fit.add_argument_group("rows and columns").add_argument)
    _add_weights_and_errors(
        fit.add_argument_group("frequencies, weights and known errors").add_argument
    )
    _add_censoring(fit.add_argument_group("censored and grouped values").add_argument)
    _add_model(
        fit.add_argument_group(
            "the model", "The methods that take each flag are in brackets."
        ).add_argument
    )
    _add_other_columns(fit.add_argument_group("relating the groups to other columns").add_argument)


def _add_selection(add: _AddArgument) -> None:
    add("--sheet", metavar="SHEET", help="the name of the sheet to read from a workbook")
    add(
        "--header",
        type=_header,
        metavar="LINE",
        help="the line that holds the column names, counting from 1, or 'none' or 'auto'",
    )
    add(
        "--columns",
        nargs="+",
        metavar="NAME",
        help="the columns to fit (default: those that look like measurements or items)",
    )
    add(
        "--categorical",
        nargs="+",
        metavar="NAME",
        help="also fit these columns, as unordered categories",
    )
    add(
        "--ordinal", nargs="+", metavar="NAME", help="also fit these columns, as ordered categories"
    )
    add(
        "--stack",
        action=argparse.BooleanOptionalAction,
        help="treat all the columns as one measurement. For regression, treat them as repeated "
        "measurements",
    )
    add(
        "--scale",
        help="transform the columns before fitting: none, log, sqrt, logit, arcsinh, arcsinh5 or "
        "auto",
    )
    add("--log", action="store_true", help="the same as --scale log")
    add(
        "--axes",
        type=int,
        metavar="N",
        help="fit the first N principal axes in place of the columns",
    )
    add(
        "--missing",
        type=float,
        nargs="+",
        metavar="CODE",
        help="numbers that stand for a missing value, such as -99",
    )
    add(
        "--keep-codes",
        dest="codes",
        action="store_const",
        const=[],
        help="fit values such as -99 even if they look like codes for a missing value",
    )
    add(
        "--keep-totals", action="store_true", help="fit rows even if they look like totals or means"
    )
    add(
        "--distinct",
        action=argparse.BooleanOptionalAction,
        help="leave out rows that repeat an earlier row",
    )
    add("--subsample", type=int, metavar="N", help="fit a reproducible random sample of N rows")
    add(
        "--without",
        nargs="+",
        metavar="ROLE",
        help="reject a role that was guessed for a column: frequency, weights, known, flag, "
        "limit, upper or classes",
    )


def _add_weights_and_errors(add: _AddArgument) -> None:
    add(
        "--frequency",
        metavar="NAME",
        help="a column that says how many times each row was observed",
    )
    add(
        "--total",
        type=float,
        metavar="N",
        help="the sample size, if the frequencies are percentages or proportions",
    )
    add("--weights", metavar="NAME", help="a column of survey weights")
    add(
        "--known",
        metavar="NAME",
        help="a column with each row's standard error, variance, number of trials or exposure",
    )
    add(
        "--known-as",
        metavar="KIND",
        help="what that column holds: error, variance, trials or exposure",
    )
    add(
        "--error-multiple",
        type=float,
        metavar="M",
        help="the column holds M times the standard error, such as 2 for 2-sigma errors",
    )
    add(
        "--error-df",
        type=float,
        metavar="DF",
        help="the degrees of freedom of the standard errors, if they were estimated from small "
        "samples",
    )


def _add_censoring(add: _AddArgument) -> None:
    add(
        "--bounds",
        action=argparse.BooleanOptionalAction,
        help="treat cells such as <0.5 and 8-10 as censored values, and not as missing",
    )
    add(
        "--limit-of",
        dest="limits",
        nargs=3,
        action=_AddLimit,
        metavar=("NAME", "SIDE", "LIMIT"),
        help="the limit that words such as ND or <LOD stand for in one column. SIDE is below or "
        "above. LIMIT is a number, a column of limits, or 'none' to leave those cells out. "
        "This flag may be repeated",
    )
    add(
        "--limit",
        type=float,
        metavar="X",
        help="the limit that such words stand for, when only one column is fitted",
    )
    add("--limit-side", metavar="SIDE", help="whether those values lie below or above that limit")
    add("--flag", metavar="NAME", help="a column that marks which values are censored")
    add(
        "--flag-marks",
        metavar="SIDE",
        help="where a marked row's true value lies: below or above the value given. If the marked "
        "rows are the exact ones, use 'not below' or 'not above'",
    )
    add(
        "--flag-value", metavar="LABEL", help="the label that marks a row in that column, such as S"
    )
    add(
        "--classes",
        metavar="KIND",
        help="the values stand for class intervals. Say whether they are the midpoints, the upper "
        "or lower limits, or doubling dilutions or titres: midpoints, upper, lower, "
        "dilutions or titres",
    )
    add(
        "--upper",
        metavar="NAME",
        help="a column with the upper limit of each interval. The fitted column holds the lower "
        "limit",
    )


def _add_model(add: _AddArgument) -> None:
    add(
        "--n-components",
        type=int,
        metavar="K",
        help="the number of groups [explore, npem, gaussian, logconcave, regression]",
    )
    add(
        "--edits",
        help="merges and splits. For example, m1-3_s2 merges groups 1 and 3, and then splits "
        "group 2 [explore]",
    )
    add(
        "--seed",
        type=int,
        help="the seed of the random starts [npem, gaussian, logconcave, regression]",
    )
    add(
        "--family",
        help="the distribution within a group: poisson, negative_binomial, binomial, normal or "
        "exponential [npmle]; auto, normal, t, lognormal, gamma, weibull, beta, poisson, "
        "negative_binomial, categorical or ordinal [gaussian]; normal, t, poisson or "
        "binomial [regression]",
    )
    add(
        "--covariance",
        metavar="CODE",
        help="the covariance structure: auto, or one of mclust's codes from EII to VVV. For one "
        "column, E or V [gaussian]",
    )
    add("--noise", action="store_true", help="add a uniform component for outliers [gaussian]")
    add(
        "--labels",
        action=_KnownLabels,
        metavar="NAME",
        help="a column that gives some rows' groups, and is blank for the others [gaussian]",
    )
    add(
        "--bootstrap-test",
        action="store_true",
        help="test k groups against k - 1 by a bootstrap likelihood ratio test [gaussian]",
    )
    add(
        "--delta",
        type=float,
        help="the components' covariance, as a multiple of the reference covariance. The nearest "
        "level of the tree is used [sieve]",
    )
    add(
        "--branches",
        action="store_true",
        help="take each branch of the tree as a group, in place of each peak [sieve]",
    )
    add(
        "--finest",
        action="store_true",
        help="grow the finest levels of the tree even where they are slow to fit [sieve]",
    )
    add("--size", type=float, help="the negative binomial's size parameter, if it is known [npmle]")
    add(
        "--constant",
        type=float,
        help="one standard error, exposure or number of trials for all rows, in place of --known "
        "[npmle]",
    )
    add(
        "--response",
        metavar="NAME",
        help="the response. The predictors are given by --columns [regression]",
    )
    add(
        "--subject",
        metavar="NAME",
        help="a column that identifies subjects. All rows of a subject belong to one group "
        "[regression]",
    )
    add(
        "--curve",
        help="the form of the first predictor: straight, quadratic or spline [regression]",
    )
    add("--random", help="the random effects: auto, none, intercept or slope [regression]")


def _add_other_columns(add: _AddArgument) -> None:
    add(
        "--groups",
        metavar="NAME",
        help="a column of known groups, to compare with those that are found",
    )
    add(
        "--covariates",
        nargs="+",
        metavar="NAME",
        help="columns that predict a row's group. The methods gaussian and regression fit them "
        "together with the groups. For the others, this is the same as --odds-ratios",
    )
    add(
        "--odds-ratios",
        dest="effects_of",
        nargs="+",
        metavar="NAME",
        help="give adjusted odds ratios of group membership for these columns, by the three-step "
        "method",
    )
    add(
        "--outcomes",
        nargs="+",
        metavar="NAME",
        help="give each group's mean of these columns, corrected for misclassification",
    )


def _header(text: str) -> int | str | None:
    return None if text == "none" else int(text) if text.isdecimal() else text


class _AddLimit(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, values: Any, flag: str | None = None) -> None:
        column, side, limit = values
        from mixcore._shared.validation import require_choice  # it loads numba

        require_choice(side, "The side in --limit-of", ("below", "above"))
        if re.fullmatch(r"[-+−]?[\d.,]+([eE][-+]?\d+)?", limit):
            limit = typed_number(limit)
        entry = column, side, None if limit == "none" else limit
        namespace.limits = [*getattr(namespace, "limits", ()), entry]


class _KnownLabels(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, values: Any, flag: str | None = None) -> None:
        namespace.groups, namespace.known_labels = values, True
