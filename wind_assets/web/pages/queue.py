"""The queue."""

from starlette.routing import Route

ROUTES: list[Route] = []
