"""What the JSON routes of every service share: the bearer token, and the form of an answer."""

import msgspec
from starlette.requests import Request
from starlette.responses import Response

from protocol.errors import RefusalError
from protocol.model.access import Access, Identity
from protocol.net.http import status_of
from protocol.server.port import Port

_HEADERS = {"x-content-type-options": "nosniff", "cache-control": "no-store"}


def bearer(request: Request, access: Access) -> Identity:
    """Raises RefusalError."""
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    return access.authenticate(token if scheme.lower() == "bearer" else "")


def logged_on(request: Request, port: Port) -> Identity:
    """Likewise, and a failure is logged and counted."""
    try:
        return bearer(request, port.access)
    except RefusalError as error:
        port.note_failed_logon(request.client.host if request.client else "", error)
        raise


def json_response(content: object, status: int = 200) -> Response:
    challenge = {"www-authenticate": "Bearer"} if status == status_of("BAD_TOKEN") else {}
    return Response(msgspec.json.encode(content), status, _HEADERS | challenge, "application/json")


def refused(code: str, message: str) -> Response:
    return json_response({"code": code, "message": message}, status_of(code))
