"""The one exception that bad input raises."""


class InputError(ValueError):
    """The data or an argument cannot be used. The message names the cause and a remedy.

    `row` is the position (from 0) of the offending row, where there is one, so that a caller who
    dropped rows beforehand can translate it. The message then starts with "Row N", counting from 1.
    """

    row: int | None = None


def row_error(row: int, problem: str) -> InputError:
    """An error that reads "Row N <problem>"."""
    error = InputError(f"Row {row + 1} {problem}")
    error.row = int(row)
    return error
