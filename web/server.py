"""Listening on loopback, for the one browser that was given the address."""

import logging
import secrets
import socket
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from waitress import wasyncore
from waitress.server import create_server
from werkzeug import Response

from revmeter.formats.errors import SetupError

from .app import create_app
from .workspace import MOST_UPLOAD_BYTES, Workspace

_LOOPBACK = "127.0.0.1"
_TICK_S = 0.1


@contextmanager
def serving(workspace: Workspace, tcp_port: int = 0) -> Iterator[str]:
    """Serve the pages until the block ends. Yields the address, with its key."""
    try:
        listener = socket.create_server((_LOOPBACK, tcp_port))
    except OSError as error:
        raise SetupError(
            f"cannot listen on port {tcp_port}: {error.strerror}; leave out --listen for a free one"
        ) from None
    tcp_port, key = listener.getsockname()[1], secrets.token_urlsafe(24)
    # A browser asks for several things at once, and that they queue is no news.
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    channels: dict[int, socket.socket] = {}
    server = create_server(
        _guarded(create_app(workspace, key), key, tcp_port),
        map=channels,
        sockets=[listener],
        # Above the page's own limit, whose refusal says what to do.
        max_request_body_size=2 * MOST_UPLOAD_BYTES,
    )
    stopped = threading.Event()

    def listen() -> None:
        while not stopped.is_set():
            wasyncore.loop(_TICK_S, map=channels, count=1)

    thread = threading.Thread(target=listen, daemon=True)
    thread.start()
    try:
        yield f"http://{_LOOPBACK}:{tcp_port}/{key}/"
    finally:
        stopped.set()
        thread.join()
        server.task_dispatcher.shutdown()
        wasyncore.close_all(channels)
        workspace.work.cancel()


def _guarded(app: WSGIApplication, key: str, tcp_port: int) -> WSGIApplication:
    """Refuse requests without the key, or from another host or site. The key begins every path,
    since a browser would send a cookie to this computer's other ports too."""
    hosts = {f"{name}:{tcp_port}".removesuffix(":80") for name in (_LOOPBACK, "localhost")}

    def answer(environ: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
        host, (given, _, rest) = environ.get("HTTP_HOST"), environ["PATH_INFO"][1:].partition("/")
        if host not in hosts:
            cause = "This page is not served under that host name."
        elif not secrets.compare_digest(given.encode(), key.encode()):
            cause = "This address lacks the key, which is new at each start."
        elif environ.get("HTTP_ORIGIN") not in (None, f"http://{host}") or environ.get(
            "HTTP_SEC_FETCH_SITE"
        ) not in (None, "none", "same-origin"):
            cause = "This request came from another site."
        else:
            return app(environ | {"SCRIPT_NAME": f"/{key}", "PATH_INFO": f"/{rest}"}, start)
        advice = "Paste the whole address that `revmeter web` printed into the address bar."
        return Response(f"{cause} {advice}\n", 403)(environ, start)

    return answer
