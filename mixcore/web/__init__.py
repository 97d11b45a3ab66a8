"""Sidebar, cache and progress: the only package that imports Streamlit."""
