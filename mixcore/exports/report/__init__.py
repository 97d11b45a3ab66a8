"""The report for a colleague or a referee: one list of parts, written as HTML or for Word."""

from collections.abc import Sequence
from typing import Any

from mixcore.analysis.methods.base import Analysis
from mixcore.datasets.source import Source
from mixcore.exports.report.contents import contents
from mixcore.exports.report.web_page import web_page
from mixcore.plots.chart import Chart


def report(analysis: Analysis[Any], source: Source, charts: Sequence[Chart]) -> str:
    """As HTML. `charts` are the method's own."""
    return web_page(contents(analysis, source, charts))


def word_report(analysis: Analysis[Any], source: Source, charts: Sequence[Chart]) -> bytes:
    from mixcore.exports.report.word import word_file  # it would add to every start of the app

    return word_file(contents(analysis, source, charts))
