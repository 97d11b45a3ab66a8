"""Mixture Explorer. Start it with `mixcore`, or with `streamlit run app.py`."""

import streamlit as st

from mixcore.web.server import MIDDLEWARE, ROUTES, lifespan

app = st.App("pages/_router.py", lifespan=lifespan, routes=ROUTES, middleware=MIDDLEWARE)
