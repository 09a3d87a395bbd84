"""The page's files, as a browser gets them."""

from functools import cache
from importlib.resources import files
from pathlib import PurePath
from typing import Final

from aiohttp import web

TYPES: Final = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
HEADERS: Final = {
    # With Trusted Types and no policy, the browser refuses to read any string as markup.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self';"
        " connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none';"
        " require-trusted-types-for 'script'; trusted-types 'none'"
    ),
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


@cache
def _files() -> dict[str, bytes]:
    found = files(__package__).iterdir()
    return {each.name: each.read_bytes() for each in found if PurePath(each.name).suffix in TYPES}


def response(name: str) -> web.Response | None:
    if name not in _files():
        return None
    kind = TYPES[PurePath(name).suffix]
    return web.Response(body=_files()[name], content_type=kind, charset="utf-8", headers=HEADERS)
