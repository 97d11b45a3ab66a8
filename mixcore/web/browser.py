"""The scripts and styles that the browser is sent."""

from functools import cache
from importlib.metadata import version
from pathlib import Path

import streamlit as st

PLOTLY_FILE = f"plotly-{version('plotly')}.min.js"


@cache
def asset(name: str) -> str:
    return (Path(__file__).parent / "assets" / name).read_text(encoding="utf-8")


def prepare_browser() -> None:
    """Send the styles, and have plotly.js load while the server is still fitting."""
    st.html(f"<style>{asset('style.css')}</style>")
    shared = asset("link.js") + asset("menu.js")
    script = f"{{ {shared} loadPlotly('{PLOTLY_FILE}').catch(() => null); }}"
    st.container(key="preload").html(f"<script>{script}</script>", unsafe_allow_javascript=True)
