"""A fit's warnings: sentences for people, each with a stable code for programs."""

from collections.abc import Iterable
from typing import Any, Self


class Caution(str):
    """A `str` whose wording may change between releases, while its `code` does not."""

    code: str

    def __new__(cls, code: str, text: str) -> Self:
        caution = super().__new__(cls, text)
        caution.code = code
        return caution

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.code, str(self))


def with_code(warnings: Iterable[str], code: str) -> tuple[str, ...]:
    return tuple(text for text in warnings if isinstance(text, Caution) and text.code == code)
