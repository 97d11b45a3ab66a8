"""Widgets whose values live in the view. A value from a link that does not fit is ignored."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import streamlit as st

from mixcore._shared.escaping import markdown
from mixcore.web import view

Number = TypeVar("Number", int, float)


class Controls:
    """`presets` stand in for the defaults. `changed` is told which control was used."""

    def __init__(
        self,
        scope: str,
        presets: Mapping[str, Any] | None = None,
        changed: Callable[[str], object] | None = None,
    ) -> None:
        self.scope, self._presets, self._changed = scope, presets or {}, changed

    def get(
        self, name: str, default: Any = None, valid: Callable[[Any], bool] = lambda _: True
    ) -> Any:
        for layer in (view.scope(self.scope), self._presets):
            if name in layer and valid(layer[name]):
                return layer[name]
        return default

    def set(self, name: str, value: Any) -> None:
        view.choose(self.scope, **{name: value})
        if self._changed:
            self._changed(name)

    def choice(
        self,
        label: str,
        name: str,
        options: Mapping[Any, str],
        default: Any,
        *,
        help: str,
        buttons: bool = False,
        **more: Any,
    ) -> Any:
        """`options` gives each value's text. `buttons` shows them all side by side."""
        values, texts = list(options), list(options.values())
        value = self.get(name, default, values.__contains__)
        widget: Any = st.segmented_control if buttons else st.selectbox
        shown = [*map(markdown, texts)] if buttons else texts
        extras = {"required": True, **more} if buttons else more
        wiring = self._wire(name, texts, values.index(value), values.__getitem__)
        widget(
            label, range(len(values)), format_func=shown.__getitem__, help=help, **wiring, **extras
        )
        return value

    def several(
        self,
        label: str,
        name: str,
        options: Sequence[str],
        default: Sequence[str],
        *,
        help: str,
        buttons: bool = False,
    ) -> tuple[str, ...]:
        def valid(value: Any) -> bool:
            return isinstance(value, list | tuple) and all(item in options for item in value)

        chosen = list(dict.fromkeys(self.get(name, default, valid)))
        wiring = self._wire(name, options, chosen)
        if buttons:
            st.pills(
                label, options, selection_mode="multi", format_func=markdown, help=help, **wiring
            )
        else:
            st.multiselect(label, options, help=help, **wiring)
        return tuple(chosen)

    def number(
        self,
        label: str,
        name: str,
        low: Number,
        high: Number,
        default: Number,
        *,
        help: str,
        **more: Any,
    ) -> Number:
        value = self.within(name, low, high, default)
        wiring = self._wire(name, (low, high), value)
        style: dict[str, Any] = {"format": "%g"} if isinstance(low, float) else {}
        st.number_input(label, low, high, help=help, **wiring, **style, **more)
        return value

    def slider(
        self,
        label: str,
        name: str,
        low: Number,
        high: Number,
        default: Number,
        *,
        help: str,
        **more: Any,
    ) -> Number:
        value = self.within(name, low, high, default)
        st.slider(label, low, high, help=help, **self._wire(name, (low, high), value), **more)
        return value

    def toggle(self, label: str, name: str, default: bool = False, *, help: str) -> bool:
        value = self.get(name, default, lambda given: isinstance(given, bool))
        st.toggle(label, help=help, **self._wire(name, (), value))
        return value

    def within(self, name: str, low: Number, high: Number, default: Any) -> Any:
        """A number of the type of `low`, with no widget."""
        value = self.get(name, default, lambda v: type(v) in (int, type(low)) and low <= v <= high)
        return None if value is None else type(low)(value)

    def _wire(
        self,
        name: str,
        options: Any,
        state: Any,
        decode: Callable[[Any], Any] = lambda state: state,
    ) -> dict[str, Any]:
        key = f"{self.scope}-{name}-{hashlib.sha256(repr(options).encode()).hexdigest()[:8]}"
        if key not in st.session_state or st.session_state[key] != state:
            st.session_state[key] = state
        newest = st.session_state.setdefault("newest_widgets", {})
        newest[self.scope, name] = key, state

        def changed() -> None:
            # A browser that lags reports widgets that are gone, which Streamlit calls a change.
            (newest_key, before), now = newest[self.scope, name], st.session_state[key]
            if key == newest_key and now != before:
                newest[self.scope, name] = key, now
                self.set(name, decode(now))

        return {"key": key, "on_change": changed}


def columns_or_none(names: Sequence[str], nothing: str = "(none)") -> dict[str | None, str]:
    return {None: nothing, **{name: name for name in names}}
