"""Widgets whose values live in the view. A value that does not fit gives way to the default."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

import streamlit as st

from mixcore._shared.escaping import markdown
from mixcore._shared.parsing import convert, range_of
from mixcore.web import view

Number = TypeVar("Number", int, float)


class Controls:
    """`presets` stand in for the defaults. `changed` is told which control was used.

    `hints` are the annotations of the settings that can be saved. A number within the range that
    its annotation declares is taken even if the widget would not offer it, so that whatever the
    command line saves opens here.
    """

    def __init__(
        self,
        scope: str,
        presets: Mapping[str, Any] | None = None,
        changed: Callable[[str], object] | None = None,
        hints: Mapping[str, Any] | None = None,
        place: str = "",  # tells apart two widgets for one value
    ) -> None:
        self.scope, self._presets, self._changed = scope, presets or {}, changed
        self._hints, self._place = hints or {}, scope + place

    def get(
        self, name: str, default: Any = None, valid: Callable[[Any], bool] | None = None
    ) -> Any:
        """The chosen value if it is valid, in its own type. Otherwise the preset or the default."""
        hint = self._hints.get(name, Any)
        for layer in (view.scope(self.scope), self._presets):
            if name not in layer:
                continue
            try:
                value = convert(hint, layer[name])
            except TypeError:
                usable = left_open = False
            else:
                usable, left_open = valid is None or valid(value), value is None and hint is not Any
            if layer is not self._presets and (valid is not None or hint is not Any):
                view.judge(self.scope, name, usable or left_open)
            if usable or left_open:
                return value if usable else default
        return default

    def _in_declared_range(self, name: str, value: Any) -> bool:
        return type(value) in (int, float) and range_of(self._hints.get(name)) is not None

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
        values = list(options)
        value = self.get(
            name,
            default,
            lambda given: _among(given, values) or self._in_declared_range(name, given),
        )
        if value in values:
            value = values[values.index(value)]  # 2.0 finds 2
        self.show(label, name, options, value, help=help, buttons=buttons, **more)
        return value

    def show(
        self,
        label: str,
        name: str,
        options: Mapping[Any, str],
        value: Any,
        *,
        help: str,
        buttons: bool = False,
        on_choice: Callable[[Any], object] | None = None,
        **more: Any,
    ) -> None:
        """The widget of `choice`, for a value that is already settled.

        `on_choice` takes the place of storing the new value under `name`.
        """
        if value not in options:
            options = {**options, value: f"{value:g}" if isinstance(value, float) else str(value)}
        values, texts = list(options), list(options.values())
        widget: Any = st.segmented_control if buttons else st.selectbox
        shown = [*map(markdown, texts)] if buttons else texts
        extras = {"required": True, **more} if buttons else more
        wiring = self._wire(name, texts, values.index(value), values.__getitem__, on_choice)
        widget(
            label, range(len(values)), format_func=shown.__getitem__, help=help, **wiring, **extras
        )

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
        low, high = min(low, value), max(high, value)
        wiring = self._wire(name, (low, high), value)
        style: dict[str, Any] = {"format": "%g"} if isinstance(low, float) else {}
        st.number_input(label, low, high, help=help, **wiring, **style, **more)
        return value

    def blank(
        self, label: str, name: str, value: float | None, least: float | None, **more: Any
    ) -> None:
        """A number that is already settled, in a box that may be empty."""
        least = None if least is None else min(least, value or least)
        wiring = self._wire(name, least, value)
        st.number_input(label, least, value=None, format="%g", placeholder=label, **wiring, **more)

    def text(
        self, label: str, name: str, value: str, typed: Callable[[str], object], **more: Any
    ) -> None:
        st.text_input(label, **self._wire(name, (), value, on_choice=typed), **more)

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
        low, high = min(low, value), max(high, value)
        st.slider(label, low, high, help=help, **self._wire(name, (low, high), value), **more)
        return value

    def toggle(self, label: str, name: str, default: bool = False, *, help: str) -> bool:
        value = self.get(name, default, lambda given: isinstance(given, bool))
        st.toggle(label, help=help, **self._wire(name, (), value))
        return value

    def within(self, name: str, low: Number, high: Number, default: Any) -> Any:
        """A number of the type of `low`, with no widget."""

        def valid(value: Any) -> bool:
            try:
                return low <= convert(type(low), value) <= high or self._in_declared_range(
                    name, value
                )
            except TypeError:
                return False

        value = self.get(name, default, valid)
        return None if value is None else type(low)(value)

    def _wire(
        self,
        name: str,
        options: Any,
        state: Any,
        decode: Callable[[Any], Any] = lambda state: state,
        on_choice: Callable[[Any], object] | None = None,
    ) -> dict[str, Any]:
        # New data bring new widgets, as they may bring other defaults.
        identity = options, name == "data" or view.generation()
        key = f"{self._place}-{name}-{hashlib.sha256(repr(identity).encode()).hexdigest()[:8]}"
        # On another page the key keeps its value, but the browser must be told it again.
        drawn_on, page = st.session_state.setdefault("widget_pages", {}), view.open_page()
        moved = drawn_on.get((self._place, name)) != page
        if moved or key not in st.session_state or st.session_state[key] != state:
            st.session_state[key] = state
        drawn_on[self._place, name] = page
        newest = st.session_state.setdefault("newest_widgets", {})
        newest[self._place, name] = key, state

        def changed(now: Any) -> None:
            # A browser that lags reports widgets that are gone, which Streamlit calls a change.
            newest_key, before = newest[self._place, name]
            if key == newest_key and now != before:
                newest[self._place, name] = key, now
                (on_choice or partial(self.set, name))(decode(now))

        return {"key": key, "on_change": view.with_state(key, changed)}


def _among(value: Any, values: list[Any]) -> bool:
    """Python holds that True is 1, but a link that says so is mistaken."""
    return value in values and isinstance(value, bool) == isinstance(
        values[values.index(value)], bool
    )


def columns_or_none(names: Sequence[str], nothing: str = "(none)") -> dict[str | None, str]:
    return {None: nothing, **{name: name for name in names}}
