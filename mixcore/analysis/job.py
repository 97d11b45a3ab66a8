"""A fit that is yet to be made."""

import inspect
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from mixcore._shared.tasks import Callback
from mixcore.cluster import operator_executor

Result = TypeVar("Result")


class Job(Generic[Result]):
    """Work for a `Compute` that, unlike a closure, a busy server can send to another process.

    `function` is also given `progress`, and the operator's `executor` if it takes one.
    """

    def __init__(self, function: Callable[..., Result], /, *values: Any, **keywords: Any) -> None:
        self._function, self._values, self._keywords = function, values, keywords

    def __call__(self, progress: Callback) -> Result:
        keywords = self._keywords | {"progress": progress}
        if "executor" in inspect.signature(self._function).parameters:
            keywords["executor"] = operator_executor()
        return self._function(*self._values, **keywords)
