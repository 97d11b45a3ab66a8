"""Slow checks that the user has run. The session keeps them for the headline and the exports."""

from typing import Any

import streamlit as st

from mixcore.analysis.methods.base import Analysis
from mixcore.analysis.methods.overview import OverviewAnalysis
from mixcore.inference.resampling import Bootstrap
from mixcore.inference.stability import Stability

_MOST_KEPT = {"stability": 30, "bootstrap": 3}  # a bootstrap holds megabytes of curves


def _kept(kind: str) -> dict[Any, Any]:
    return st.session_state.setdefault(kind, {})


def _key(analysis: Analysis[Any]) -> tuple[Any, ...]:
    return analysis.data.key, analysis.method, analysis.fit_key


def _remember(kind: str, analysis: Analysis[Any], result: object) -> None:
    kept = _kept(kind)
    kept[_key(analysis)] = result
    if len(kept) > _MOST_KEPT[kind]:
        del kept[next(iter(kept))]


def remember_stability(analysis: OverviewAnalysis, result: Stability) -> None:
    _remember("stability", analysis, result)


def remember_bootstrap(analysis: Analysis[Any], result: Bootstrap) -> None:
    _remember("bootstrap", analysis, result)


def recall(analysis: Analysis[Any]) -> None:
    analysis.bootstrap = _kept("bootstrap").get(_key(analysis))
    if isinstance(analysis, OverviewAnalysis):
        analysis.stability = _kept("stability").get(_key(analysis))
