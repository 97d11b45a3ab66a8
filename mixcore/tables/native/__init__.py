"""Parsers written in C, C++ and Rust, kept in a child process.

A damaged file can crash them, or make them take any amount of time and memory. The child loads
this package, so it imports nothing heavy until a parser is called.
"""

from mixcore.tables.native._number_formats import BUILT_IN
from mixcore.tables.native._process import Parser

__all__ = ["BUILT_IN", "Parser"]
