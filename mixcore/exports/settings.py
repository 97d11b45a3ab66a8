"""An analysis's settings as versioned JSON. Every later release must go on reading version 1."""

import json
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from mixcore._shared.errors import InputError
from mixcore._shared.parsing import brief, build, from_json
from mixcore.analysis.methods.base import Analysis
from mixcore.analysis.naming import anchored
from mixcore.analysis.presentation import Presentation
from mixcore.analysis.registry import METHODS
from mixcore.datasets.selection import Selection
from mixcore.datasets.source import Source

FORMAT, VERSION = "mixcore-analysis", 1
READING = ("sheet", "encoding", "delimiter", "decimal", "header")
_MOST_BYTES = 1_000_000


@dataclass(frozen=True)
class Origin:
    """The data that the settings were made for."""

    name: str = ""
    sha256: str = ""
    reading: dict[str, Any] = field(default_factory=dict)
    sample: dict[str, Any] = field(default_factory=dict)  # how the app finds built-in data again


@dataclass(frozen=True)
class Settings:
    method: str
    data: Origin
    selection: Selection
    options: Any
    presentation: Presentation = field(default_factory=Presentation)

    @classmethod
    def of(
        cls, analysis: Analysis[Any], source: Source, sample: dict[str, Any] | None = None
    ) -> "Settings":
        origin = Origin(source.name, source.digest, source.reading, sample or {})
        names = (
            analysis.presentation.names if analysis.renamed or analysis.presentation.named else ()
        )
        return cls(
            analysis.method,
            origin,
            analysis.data.selection,
            analysis.options,
            replace(
                analysis.presentation, named=anchored(analysis, source, names) if names else ()
            ),
        )

    def to_json(self) -> bytes:
        document = {"format": FORMAT, "version": VERSION, **asdict(self)}
        return json.dumps(document, indent=2, ensure_ascii=False).encode()

    @classmethod
    def from_json(cls, content: bytes) -> "Settings":
        try:
            document = from_json(content) if len(content) <= _MOST_BYTES else None
        except ValueError as error:
            raise InputError(f"The settings file is not valid JSON: {error}.") from None
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise InputError("This is not a settings file from Mixture Explorer.")
        if document.get("version") != VERSION:
            raise InputError(
                f"The settings have format version {brief(document.get('version'))}, and this "
                f"release reads version {VERSION}. Upgrade Mixture Explorer."
            )
        method = document.get("method")
        if not isinstance(method, str) or method not in METHODS:
            raise InputError(f"The settings name an unknown method, {brief(method)}.")
        data = build(Origin, document.get("data", {}))
        check_reading(data.reading)
        options: Any = build(METHODS[method].description.options_type, document.get("options", {}))
        selection = build(Selection, document.get("selection", {}))
        presentation = build(Presentation, document.get("presentation", {}))
        return cls(method, data, selection, options, presentation)

    def mismatch(self, source: Source) -> str | None:
        if self.data.sha256 in ("", source.digest):
            return None
        return (
            f"The data differ from those that the settings were saved with ('{self.data.name}'), "
            "so the results may differ too."
        )


def check_reading(reading: Any) -> dict[str, Any]:
    """Only keywords of `read_table`, which checks their values itself."""
    if not isinstance(reading, dict) or not set(reading) <= set(READING):
        raise InputError(f"The settings for reading a file can only be {', '.join(READING)}.")
    return reading
