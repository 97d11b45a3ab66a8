"""What the server does besides running pages. Importing this package loads no numerics."""

from starlette.middleware import Middleware

from mixcore.web.server.index_page import IndexPage
from mixcore.web.server.lifecycle import lifespan, load_library
from mixcore.web.server.routes import ROUTES

MIDDLEWARE = [Middleware(IndexPage)]

__all__ = ["MIDDLEWARE", "ROUTES", "lifespan", "load_library"]
