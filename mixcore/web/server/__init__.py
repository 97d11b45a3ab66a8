"""What the server does besides running pages. Importing this package loads no numerics."""

from mixcore.web.server.lifecycle import lifespan, load_library
from mixcore.web.server.routes import ROUTES

__all__ = ["ROUTES", "lifespan", "load_library"]
