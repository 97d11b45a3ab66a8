"""FCS files of flow and mass cytometry, through FlowIO."""

import io
from typing import Any

from mixcore._shared.errors import InputError


class CytometryFile:
    def __init__(self, data: bytes) -> None:
        self.data = data

    def describe(self) -> tuple[int, list[str], list[str], dict[str, str]]:
        """The number of events, the channels' and the markers' names, and the keywords."""
        parsed = self._read(only_text=True)
        return parsed.event_count, parsed.pnn_labels, parsed.pns_labels, parsed.text

    def events(self) -> Any:
        """With the stated gains and logarithmic amplification undone."""
        parsed = self._read()
        if len(parsed.events) != parsed.event_count * parsed.channel_count:
            raise InputError(
                f"This FCS file is damaged: it states {parsed.event_count:,} events, and holds "
                f"{len(parsed.events) // parsed.channel_count:,}. Export it again."
            )
        return parsed.as_array()

    def _read(self, **options: Any) -> Any:
        from flowio import FlowData

        # Many instruments state the end of the events one byte too far.
        return FlowData(
            io.BytesIO(self.data), ignore_offset_error=True, nextdata_offset=0, **options
        )
