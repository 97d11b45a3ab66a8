"""Numbers and lists as a sentence gives them."""

from collections.abc import Sequence

import numpy as np

from mixcore._shared.arrays import Floats

_SMALLEST, _LARGEST = 1e-6, 1e15  # that are written out in full
_ROUNDING = 1e-13  # beside the spread of its kind, a value this small is 0 but for rounding
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def share(weight: float) -> str:
    if 0 < weight < 1e-5:
        return "under 0.001%"
    if weight < 0.0995:
        return f"{100 * weight:.2g}%"
    return f"{weight:.0%}" if weight < 0.99 or weight >= 1 else f"{weight:.2%}"


def written(value: float, digits: int = 6) -> str:
    """Up to so many digits, with no zeros added. A power of ten appears only when it must."""
    rounded = float(f"{value:.{digits}g}") + 0.0
    if rounded == 0 or _SMALLEST <= abs(rounded) < _LARGEST:
        whole, point, rest = np.format_float_positional(rounded, trim="-").partition(".")
        return (f"{int(whole):,}" if abs(rounded) >= 1000 else whole) + point + rest
    mantissa, _, power = f"{rounded:.{digits - 1}e}".partition("e")
    if not power:  # it is not finite
        return mantissa.replace("inf", "∞")
    return f"{mantissa.rstrip('0').rstrip('.')}×10{str(int(power)).translate(_RAISED)}"


def number(value: float, spread: float = np.inf, digits: int = 3) -> str:
    """So many digits, or as many more as it takes to resolve a hundredth of `spread`."""
    if abs(value) < _ROUNDING * spread < np.inf:
        return "0"
    if not _SMALLEST <= abs(value) < _LARGEST:
        return written(value, digits)
    decimals = max(0, digits - 1 - int(np.floor(np.log10(min(abs(value), spread or np.inf)))))
    return f"{value:,.{min(decimals, 12)}f}"


def shares_at(
    weights: Floats, places: Floats | None, preposition: str | Sequence[str] = "near", most: int = 4
) -> str:
    """Such as "30% near 2.10 and 70% near 5.30". Of more than `most`, the heaviest few."""
    chosen = np.arange(len(weights)) if len(weights) <= most else np.argsort(-weights)[:3]
    parts = [share(weight) for weight in weights[chosen]]
    if places is not None:
        words = np.broadcast_to(preposition, len(weights))
        at = [f"{words[j]} {number(places[j], 10 * np.ptp(places))}" for j in chosen]
        parts = [f"{part} {place}" for part, place in zip(parts, at, strict=True)]
    return "the largest hold " * (len(chosen) < len(weights)) + listed(parts)


def p_statement(p_value: float, style: str = ".3f") -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:{style}}"


def label_of(level: object) -> str:
    """A column with gaps holds its whole numbers as floats, but they were not written as 1.0."""
    return f"{level:.15g}" if isinstance(level, float) else str(level)
