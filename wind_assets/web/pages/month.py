"""The month."""

from starlette.routing import Route

ROUTES: list[Route] = []
