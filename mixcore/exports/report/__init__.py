"""The report for a colleague or a referee: one list of parts, written as HTML or for Word."""

import io
import zipfile
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from mixcore.analysis.methods.base import Analysis
from mixcore.datasets.source import Source
from mixcore.exports.report.contents import contents
from mixcore.exports.report.parts import Figure, Part, numbered
from mixcore.exports.report.web_page import web_page
from mixcore.plots.chart import Chart


class Report:
    """Its formats share their parts, which are made on first use. `charts` are the method's own."""

    def __init__(self, analysis: Analysis[Any], source: Source, charts: Sequence[Chart]) -> None:
        self._analysis, self._source, self._charts = analysis, source, charts

    @cached_property
    def _parts(self) -> list[Part]:
        return numbered(contents(self._analysis, self._source, self._charts))

    def html(self) -> str:
        return web_page(self._parts)

    def word(self) -> bytes:
        from mixcore.exports.report.word import word_file  # it would slow every start of the app

        return word_file(self._parts)

    def figures(self) -> bytes:
        """A zip file with every figure as SVG and as PNG, under its number in the report."""
        file = io.BytesIO()
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            for figure in (part for part in self._parts if isinstance(part, Figure)):
                archive.writestr(f"{figure.stem}.svg", figure.svg)
                archive.writestr(f"{figure.stem}.png", figure.png)
        return file.getvalue()
