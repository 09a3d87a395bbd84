"""The admin HTTP server: one path from a request to its declared handler and back."""

from decimal import Decimal
from functools import partial

import msgspec
import structlog
from aiohttp import web
from aiohttp.typedefs import Handler

from ...config.convert import Invalid, convert, suggest
from ...config.text import decode
from ...engine.reasons import Refused
from ..commits import Stopped
from ..links.listeners import ListenError
from ..storage.journal import StorageError
from . import (  # noqa: F401  (each declares its routes)
    additions,
    console,
    fees,
    lockstep,
    market,
    open_orders,
    openapi,
    orders,
    playback,
    ports,
    reports,
    risk,
    symbols,
    ticket,
    venue,
)
from .access import NOBODY, Access, Gate
from .routing import ROUTES, ApiError, Call, Parts, Route

log = structlog.get_logger()

_read_json = msgspec.json.Decoder(float_hook=Decimal).decode


def create(parts: Parts) -> web.Application:
    config = parts.venue.config
    app = web.Application(middlewares=[_errors], client_max_size=config.limits.request_bytes + 1)
    app.on_response_prepare.append(_guard)
    gate = Gate(lambda: parts.venue.config)
    for route in ROUTES:
        path = route.path.replace("}", ":[^/]+}")  # a client's order id may hold braces
        app.router.add_route(route.method, path, _handler(parts, gate, route))
    return app


async def _guard(request: web.Request, response: web.StreamResponse) -> None:
    """Another site's page may neither frame the console nor load an answer as a script."""
    response.headers["X-Frame-Options"] = "DENY"
    response.headers["X-Content-Type-Options"] = "nosniff"


def _handler(parts: Parts, gate: Gate, route: Route) -> Handler:
    async def handle(request: web.Request) -> web.StreamResponse:
        call = Call(parts, request, gate.identify(request))
        _authorize(call, gate, route)
        for name in request.query:
            if name not in route.query and route.access is not Access.PUBLIC:
                fix = suggest(name, list(route.query)) if route.query else "this call takes none"
                raise ApiError(400, f"unknown query parameter {name!r}; {fix}")
        handler = partial(route.handler, call)
        if route.body is not None:
            call.given = await _json(call)
            handler = partial(handler, convert(call.given, route.body))
        answer = await handler()
        return answer if isinstance(answer, web.StreamResponse) else _respond(200, answer)

    return handle


def _authorize(call: Call, gate: Gate, route: Route) -> None:
    public, caller = route.access is Access.PUBLIC, call.caller
    objection = gate.browser_objection(call.request, public)
    if objection:
        raise ApiError(403, objection)
    if public:
        return
    if caller is NOBODY:
        raise ApiError(401, "send a valid token as 'Authorization: Bearer TOKEN'")
    if route.access is Access.OPERATOR and caller.role != "operator":
        raise ApiError(403, "this call is the operator's")
    mpid = call.request.match_info.get("mpid")
    if mpid is not None and not caller.reaches(mpid.upper()):
        raise ApiError(403, "this token does not reach that MPID")


async def _json(call: Call) -> object:
    limit = call.venue.config.limits.request_bytes
    too_large = ApiError(413, f"the body is over limits.request_bytes, {limit}")
    if (call.request.content_length or 0) > limit:
        raise too_large
    try:
        raw = await call.request.read()
        if len(raw) > limit:
            raise too_large
        return _read_json(decode(raw)) if raw.strip() else {}
    except web.HTTPRequestEntityTooLarge:
        raise too_large from None
    except (msgspec.DecodeError, RecursionError, ArithmeticError, web.RequestPayloadError) as error:
        raise ApiError(400, f"the body is not JSON: {error}") from None


@web.middleware
async def _errors(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except ApiError as error:
        return _refusal(error.status, str(error))
    except Invalid as error:
        return _refusal(400, str(error))
    except (Refused, ListenError) as error:
        return _refusal(409, str(error))
    except StorageError as error:
        return _refusal(503, str(error))
    except Stopped:
        return _refusal(503, "the venue has failed and is stopping; see its log")
    except web.HTTPMethodNotAllowed as error:
        allowed = error.headers["Allow"]
        refusal = _refusal(405, f"{request.path} takes {allowed}, not {request.method}")
        refusal.headers["Allow"] = allowed
        return refusal
    except web.HTTPException as error:
        return _refusal(error.status, f"{error.reason}: {request.method} {request.path}")
    except ConnectionError:
        return _refusal(400, "the connection was lost")
    except Exception:
        log.exception("admin call failed", path=request.path)
        return _refusal(500, "the call failed; see the venue's log")


def _refusal(status: int, message: str) -> web.Response:
    response = _respond(status, {"error": message.encode(errors="replace").decode()})
    if status == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    return response


def _respond(status: int, answer: object) -> web.Response:
    body = msgspec.json.encode(answer) + b"\n"
    return web.Response(status=status, body=body, content_type="application/json")
