"""The controls of a test exchange, as HTTP routes under /test/. docs/testing.md lists them."""

import datetime as dt
import logging
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

import msgspec
import trio
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from crossbook.sdk.errors import CrossbookError
from crossbook.testing import messages
from crossbook.testing.services import Services
from crossbook.testing.stocking import Stocking
from gateway.fronts.http.answers import bearer, json_response, refused
from gateway.fronts.origins import check_host, check_origin
from protocol.errors import OperatingError, RefusalError

log = logging.getLogger(__name__)
_Body = TypeVar("_Body")
_Answer = dict[str, Any]
_LATEST_MS = 32_000_000_000_000  # before the year 3000


class Controls:
    def __init__(self, services: Services) -> None:
        self._services = services
        self._stocking = Stocking(services.settings)
        self._one_at_a_time = trio.StrictFIFOLock()

    def routes(self) -> list[Route]:
        routes = [
            self._route("GET", "clock", messages.Nothing, self._time),
            self._route("GET", "received", messages.Nothing, self._received),
            self._route("POST", "reset", messages.Nothing, self._reset),
            self._route("POST", "clock/advance", messages.Advance, self._advance),
            self._route("POST", "clock/set", messages.SetTime, self._set_time),
            self._route("POST", "clock/freeze", messages.Freeze, self._freeze),
            self._route("POST", "seed", messages.Seed, self._seed),
            self._route("POST", "fund", messages.Fund, self._fund),
            self._route("POST", "play", messages.Play, self._play),
            self._route("POST", "drop-connections", messages.Nothing, self._drop),
            self._route("POST", "drop-after-next-order", messages.Nothing, self._drop_later),
            self._route("POST", "delay-replies", messages.Delay, self._delay),
            self._route("POST", "refuse-next-order", messages.Refuse, self._refuse),
            self._route(
                "POST", "refuse-next-binance-request", messages.RefuseBinance, self._refuse_binance
            ),
            self._route("POST", "lose-fix-messages", messages.LoseFix, self._lose_fix),
            self._route("POST", "restart", messages.Which, self._restart),
            self._route("POST", "stop", messages.Which, self._stop),
            self._route("POST", "start", messages.Which, self._start),
        ]

        async def index(body: messages.Nothing) -> _Answer:
            return {"controls": [f"{min(each.methods or ())} {each.path}" for each in routes]}

        return [*routes, self._route("GET", "", messages.Nothing, index)]

    def _route(
        self, method: str, name: str, kind: type[_Body], act: Callable[[_Body], Awaitable[_Answer]]
    ) -> Route:
        async def endpoint(request: Request) -> Response:
            try:
                self._admit(request)
                body = msgspec.json.decode(await request.body() or b"{}", type=kind)
                # A caller that hangs up must not leave the exchange half reset.
                with trio.CancelScope(shield=True):
                    async with self._one_at_a_time:
                        await self._services.settle()
                        if method == "POST":
                            log.info(
                                "the test asks for %s: %.200r", name, msgspec.to_builtins(body)
                            )
                        return json_response(await act(body))
                raise AssertionError("nothing cancels that scope")
            except (RefusalError, CrossbookError) as error:
                return refused(error.code, error.message)
            except (OperatingError, ValueError, ArithmeticError) as error:
                return refused("INVALID_FIELD", f"{name}: {error}")

        return Route(f"/test/{name}", endpoint, methods=[method])

    def _admit(self, request: Request) -> None:
        settings, host = self._services.settings, request.headers.get("host", "")
        check_host(host, settings.gateway)
        check_origin(request.headers.get("origin"), host, settings.gateway)
        identity = bearer(request, settings.access)
        if identity.role != "admin" or identity.allowed_users() is not None:
            raise RefusalError("FORBIDDEN", "the controls need an admin token for all users")

    async def _reset(self, body: messages.Nothing) -> _Answer:
        await self._services.reset()
        self._stocking.reset()
        return {}

    async def _received(self, body: messages.Nothing) -> _Answer:
        return {"received": list(self._services.faults.received)}

    async def _time(self, body: object) -> _Answer:
        clock = self._services.clock
        return {"nowMs": clock.now_ms(), "frozen": clock.is_frozen}

    async def _advance(self, body: messages.Advance) -> _Answer:
        return await self._move_to(
            self._services.clock.now_ms() + round(body.seconds * 1_000), True
        )

    async def _set_time(self, body: messages.SetTime) -> _Answer:
        if isinstance(body.time, int):
            return await self._move_to(body.time, False)
        moment = dt.datetime.fromisoformat(body.time)
        return await self._move_to(
            round(moment.replace(tzinfo=moment.tzinfo or dt.UTC).timestamp() * 1_000), False
        )

    async def _move_to(self, time_ms: int, is_forward: bool) -> _Answer:
        if not 10**11 < time_ms < _LATEST_MS:
            raise ValueError(f"{time_ms} ms since 1970 is not a time from 1974 to 2980")
        clock, leaders = self._services.clock, self._services.leaders()
        if is_forward or time_ms >= clock.now_ms():
            clock.advance(max(time_ms - clock.now_ms(), 0), leaders)
        else:
            clock.set_back(time_ms, leaders)
        await self._services.settle()
        return await self._time(None)

    async def _freeze(self, body: messages.Freeze) -> _Answer:
        self._services.clock.freeze(body.frozen)
        return await self._time(None)

    async def _seed(self, body: messages.Seed) -> _Answer:
        self._require_running()
        return {"orderIds": await self._stocking.seed(body)}

    async def _fund(self, body: messages.Fund) -> _Answer:
        self._require_running()
        await self._stocking.fund(body)
        return {}

    async def _play(self, body: messages.Play) -> _Answer:
        self._require_running()
        notes: list[str] = []
        await self._stocking.play(body, notes.append)
        return {"notes": notes}

    async def _drop(self, body: messages.Nothing) -> _Answer:
        count = self._services.drop_connections()
        await self._services.settle()
        return {"dropped": count}

    async def _drop_later(self, body: messages.Nothing) -> _Answer:
        self._services.faults.drops_after_order += 1
        return {}

    async def _delay(self, body: messages.Delay) -> _Answer:
        self._services.faults.delay_replies(body.seconds)
        return {}

    async def _refuse(self, body: messages.Refuse) -> _Answer:
        self._services.faults.refusals.extend([body] * body.count)
        return {}

    async def _refuse_binance(self, body: messages.RefuseBinance) -> _Answer:
        self._services.faults.binance_errors.extend([body.error] * body.count)
        return {}

    async def _lose_fix(self, body: messages.LoseFix) -> _Answer:
        fix, losses = self._services.settings.fix, self._services.fix_losses
        if not fix.listen or all(each.comp_id != body.comp_id for each in fix.session):
            raise ValueError(f"no [[fix.session]] has the comp_id {body.comp_id!r}")
        if not (body.to_client or body.from_client):
            raise ValueError("toClient or fromClient must be above 0")
        losses.to_client[body.comp_id] += body.to_client
        losses.from_client[body.comp_id] += body.from_client
        return {}

    async def _restart(self, body: messages.Which) -> _Answer:
        await self._stop(body)
        return await self._start(body)

    async def _stop(self, body: messages.Which) -> _Answer:
        await self._services.stop(body.service)
        return {}

    async def _start(self, body: messages.Which) -> _Answer:
        await self._services.start(body.service)
        return {}

    def _require_running(self) -> None:
        if not (self._services.gateway and self._services.leaders()):
            raise RefusalError(
                "UNAVAILABLE", "this needs the matcher and the gateway to be running"
            )
