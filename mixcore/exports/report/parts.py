"""What a report is made of, in any format. All text is plain text."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import Literal, TypeAlias

import pandas as pd

from mixcore.exports.figures import figure_stem, image
from mixcore.plots.chart import Chart

_WORDS = re.compile(r"[^\W\d]")


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 1  # 0 for the title


@dataclass(frozen=True)
class Paragraph:
    text: str
    kind: Literal["", "answer", "aside", "code"] = ""
    lead: str = ""  # in bold, before the text


@dataclass(frozen=True)
class Bullets:
    texts: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Table:
    title: str
    frame: pd.DataFrame
    number_format: str = ".10g"
    number: int = 0  # given by `numbered`

    @property
    def caption(self) -> str:
        return f"Table {self.number}. {self.title}"

    def lines(self) -> list[list[str]]:
        """The text of each cell, beginning with the header."""
        rows = [self.frame.columns, *self.frame.itertuples(index=False)]
        return [[self._text(cell) for cell in row] for row in rows]

    def text_columns(self) -> list[bool]:
        """Whether each column holds words, which are set to the left, and not numbers."""
        columns = list(zip(*self.lines(), strict=True))
        return [True, *(any(map(_WORDS.match, cells[1:])) for cells in columns[1:])]

    def _text(self, cell: object) -> str:
        if pd.isna(cell):
            return ""
        return format(cell, self.number_format) if isinstance(cell, float) else str(cell)


@dataclass(frozen=True)
class Figure:
    chart: Chart
    number: int

    @property
    def caption(self) -> str:
        return f"Figure {self.number}. {self.chart.title}"

    @property
    def stem(self) -> str:
        return figure_stem(self.chart, self.number)

    @cached_property
    def svg(self) -> bytes:
        return image(self.chart, "svg", titled=False)

    @cached_property
    def png(self) -> bytes:
        return image(self.chart, "png", titled=False)


Part: TypeAlias = Heading | Paragraph | Bullets | Table | Figure
Content: TypeAlias = Part | Chart  # a chart is a figure that has no number yet


def numbered(contents: Iterable[Content]) -> list[Part]:
    figures, tables, parts = count(1), count(1), list[Part]()
    for own in contents:
        if isinstance(own, Chart):
            parts.append(Figure(own, next(figures)))
        else:
            parts.append(replace(own, number=next(tables)) if isinstance(own, Table) else own)
    return parts
