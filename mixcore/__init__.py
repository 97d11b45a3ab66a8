"""Mixture models for finding out whether data hold more than one population."""

from mixcore._shared.errors import InputError

__all__ = [
    "InputError",
]
