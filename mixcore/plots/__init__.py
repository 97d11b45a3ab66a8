"""Fit in, Plotly figure out."""
