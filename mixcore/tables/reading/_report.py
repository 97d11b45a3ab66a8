"""What the stages of reading have to tell the user, and the phrases that they share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

LISTED = 5


@dataclass
class Report:
    options: dict[str, Any]
    notes: list[str] = field(default_factory=list)
    alternatives: list[tuple[str, dict[str, Any]]] = field(default_factory=list)
    sheets: tuple[str, ...] = ()

    @classmethod
    def blank(cls) -> Self:
        return cls(
            dict.fromkeys(("sheet", "encoding", "delimiter", "decimal")) | {"header": "auto"}
        )

    def offer(self, sentence: str, **overrides: Any) -> None:
        self.alternatives.append((sentence, overrides))


def quoted(text: str, width: int = 40) -> str:
    """Text from the file, short and on one line."""
    text = " ".join(text[: 4 * width].split())
    return f'"{text}"' if len(text) <= width else f'"{text[: width - 1]}…"'


def listed(items: Sequence[Any] | np.ndarray, show: Callable[[Any], str] = str) -> str:
    """The first few items: "a, b and c", or "a, b, c, d, e and 7 more"."""
    words = [show(item) for item in items[:LISTED]]
    if len(items) > LISTED:
        words.append(f"{len(items) - LISTED:,} more")
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} and {words[-1]}"


def numbered(noun: str, positions: Sequence[int] | np.ndarray) -> str:
    """Positions from 0 as "row 3" or "rows 3 and 8"."""
    plural = "s" if len(positions) > 1 else ""
    return f"{noun}{plural} {listed(positions, lambda position: str(position + 1))}"
