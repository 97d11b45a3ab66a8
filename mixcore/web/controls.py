"""Widgets whose values live in the view. A value that does not fit gives way to the default."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import streamlit as st

from mixcore._shared.errors import InputError
from mixcore._shared.escaping import markdown
from mixcore._shared.parsing import convert, range_of, typed_number
from mixcore.web import view

Number = TypeVar("Number", int, float)


@dataclass
class _Widget:
    """What the browser holds for one setting."""

    key: str
    options: Any
    state: Any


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
        position = values.index(value)
        extras = {"required": True, "default": position} if buttons else {"index": position}
        wiring = self._wire(name, texts, position, values.__getitem__, on_choice) | more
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
        shown: Callable[[str], str] = str,
    ) -> tuple[str, ...]:
        def valid(value: Any) -> bool:
            return isinstance(value, list | tuple) and all(item in options for item in value)

        chosen = list(dict.fromkeys(self.get(name, default, valid)))
        wiring: dict[str, Any] = {"default": chosen, **self._wire(name, options, chosen)}
        if buttons:
            wiring |= {"selection_mode": "multi", "wrap": True}
            st.pills(label, options, format_func=markdown, help=help, **wiring)
        else:
            st.multiselect(label, options, format_func=shown, help=help, **wiring)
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
        st.number_input(label, low, high, value, help=help, **wiring, **style, **more)
        return value

    def blank(
        self, label: str, name: str, value: float | None, least: float | None, **more: Any
    ) -> None:
        """A number that is already settled, in a box that may be empty."""
        shown = "" if value is None else f"{value:.12g}"

        def typed(text: str) -> None:
            try:
                number = typed_number(text) if text.strip() else None
                if number is not None and least is not None and number < least:
                    raise InputError(f"It must be at least {least:g}.")
            except InputError as error:
                view.complain(f"{label} was not changed. {error}")
            else:
                self.set(name, number)

        self.text(label, name, shown, typed, placeholder=label, **more)

    def text(
        self, label: str, name: str, value: str, typed: Callable[[str], object], **more: Any
    ) -> None:
        st.text_input(label, value, **self._wire(name, (), value, on_choice=typed), **more)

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
        st.slider(
            label, low, high, value, help=help, **self._wire(name, (low, high), value), **more
        )
        return value

    def toggle(self, label: str, name: str, default: bool = False, *, help: str) -> bool:
        value = self.get(name, default, lambda given: isinstance(given, bool))
        st.toggle(label, value, help=help, **self._wire(name, (), value))
        return value

    def tabs(self, names: Sequence[str]) -> Sequence[Any]:
        shown = self.get("tab", names[0], names.__contains__)
        return st.tabs(names, default=shown, **self._wire("tab", names, shown))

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
        """The key and callback of a widget whose default the caller sets to `state`.

        The browser keeps its own copy of a widget's value, even inside a closed panel, and sends
        it with every action. So a widget is never told a new value. If the value in force is not
        the one that the browser holds, a new widget takes its place.
        """
        widgets = st.session_state.setdefault("widgets", {})
        held = widgets.get((self._place, name))
        if held is None or (held.options, held.state) != (options, state):
            serial = st.session_state["n_widgets"] = st.session_state.get("n_widgets", 0) + 1
            held = _Widget(f"{self._place}--{name}--{serial}", options, state)
            widgets[self._place, name] = held

        def changed(now: Any) -> None:
            # A browser that lags reports widgets that are gone, which Streamlit calls a change.
            if widgets[self._place, name] is held and now != held.state:
                held.state = now
                (on_choice or partial(self.set, name))(decode(now))

        return {"key": held.key, "on_change": view.with_state(held.key, changed)}


def _among(value: Any, values: list[Any]) -> bool:
    """Python holds that True is 1, but a link that says so is mistaken."""
    return value in values and isinstance(value, bool) == isinstance(
        values[values.index(value)], bool
    )


def columns_or_none(names: Sequence[str], nothing: str = "(none)") -> dict[str | None, str]:
    return {None: nothing, **{name: name for name in names}}
