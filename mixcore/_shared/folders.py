"""Where the pages and samples are."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# A wheel carries the app inside the package; a checkout has it alongside.
APP_FOLDER = _PACKAGE / "_app" if (_PACKAGE / "_app").is_dir() else _PACKAGE.parent
