"""A replay's controls on its own HTTP port, for the gateway to pass requests to."""

from collections.abc import Callable
from typing import Protocol

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from gateway.fronts.http.answers import bearer, json_response, refused
from gateway.fronts.http.replay import authorize
from marketdata.ingest.controls import Change, Status, read_change
from protocol.errors import RefusalError
from protocol.model.access import Access


class Controllable(Protocol):
    def status(self) -> Status: ...
    def apply(self, change: Change) -> None: ...


def routes(controls: Controllable, access: Callable[[], Access]) -> list[Route]:
    async def endpoint(request: Request) -> Response:
        try:
            # Only a browser sends one, and it must come through the gateway's checks.
            if "origin" in request.headers:
                raise RefusalError("FORBIDDEN", "use /api/replay on the gateway")
            authorize(bearer(request, access()))
            if request.method == "POST":
                controls.apply(read_change(await request.body()))
        except RefusalError as error:
            return refused(error.code, error.message)
        return json_response(controls.status())

    return [Route("/replay", endpoint, methods=["GET", "POST"])]
