"""The scripts and styles that the browser is sent."""

from functools import cache
from importlib.metadata import version
from pathlib import Path

PLOTLY_FILE = f"plotly-{version('plotly')}.min.js"


@cache
def asset(name: str) -> str:
    return (Path(__file__).parent / "assets" / name).read_text(encoding="utf-8")


def page_additions() -> str:
    """The styles, and a script that has plotly.js load while the server is still fitting."""
    preload = f"addEventListener('load', () => loadPlotly('{PLOTLY_FILE}').catch(() => null));"
    script = f"{{ {asset('link.js')} {asset('menu.js')} {preload} }}"
    return f"<style>{asset('style.css')}</style><script>{script}</script>"
