"""The timeline."""

from starlette.routing import Route

ROUTES: list[Route] = []
