"""Answers plain HTTP: the bundled pages, and a folder of the user's."""

import contextlib
import mimetypes
from http import HTTPStatus
from pathlib import Path, PureWindowsPath
from urllib.parse import unquote

from websockets.datastructures import Headers
from websockets.http11 import Response

from streamasr import demo

_FOLDERS = [Path(__file__).with_name(name) for name in ("client", "pages")]
_FILES = {path.name: path for each in _FOLDERS for path in each.rglob("*.*")}
_FILES |= {sample.grammar.name: sample.grammar for sample in demo.SAMPLES.values()}
_ALIASES = {
    "": "monitor.html",
    "monitor": "monitor.html",
    "review": "review.html",
    "kiosk": "kiosk.html",
    "kiosk-ja": "kiosk.html",
    "kiosk-ja.html": "kiosk.html",
}
_BUNDLED = {f"/{name}": _FILES[_ALIASES.get(name, name)] for name in (*_FILES, *_ALIASES)}
_BUNDLED_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "Access-Control-Allow-Origin": "*",  # so that a page of another site can import the client
}
# The system's own table may lack these, or be wrong about them.
_TEXT_TYPES = {".js": "text/javascript", ".mjs": "text/javascript", ".jsgf": "text/plain"}
_PYTHONS_TYPES = mimetypes.MimeTypes().types_map[True]  # Windows' registry may call CSS plain text


def page(app: Path | None, target: str) -> Response:
    if bundled := _BUNDLED.get(target) or _BUNDLED.get(target.removesuffix("/")):
        return _file(bundled, _BUNDLED_HEADERS)
    if app and target == "/app":
        return _response(HTTPStatus.FOUND, b"", "text/plain", {"Location": "/app/"})
    if app and target.startswith("/app/"):
        with contextlib.suppress(OSError, ValueError, RuntimeError):
            name = unquote(target.removeprefix("/app/"))
            if PureWindowsPath(name).anchor:  # even to look at it, Windows would call that host
                raise ValueError(name)
            path = app / name
            path = (path / "index.html" if path.is_dir() else path).resolve()
            parts = path.relative_to(app.resolve()).parts  # raises outside the folder
            if path.is_file() and not any(part.startswith(".") for part in parts):
                return _file(path, {})
    problem = b"there is no such page: try /monitor or /kiosk\n"
    return _response(HTTPStatus.NOT_FOUND, problem, "text/plain", {})


def _file(path: Path, headers: dict[str, str]) -> Response:
    kind = _TEXT_TYPES.get(path.suffix) or _PYTHONS_TYPES.get(path.suffix.lower())
    kind = kind or mimetypes.guess_type(path.name)[0]
    return _response(HTTPStatus.OK, path.read_bytes(), kind or "application/octet-stream", headers)


def _response(status: HTTPStatus, body: bytes, kind: str, headers: dict[str, str]) -> Response:
    common = {
        "Content-Type": f"{kind}; charset=utf-8" if kind.startswith("text/") else kind,
        "Content-Length": str(len(body)),
        "Connection": "close",
        "Cache-Control": "no-cache",
        "X-Content-Type-Options": "nosniff",
    }
    return Response(status.value, status.phrase, Headers(common | headers), body)
