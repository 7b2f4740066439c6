"""Listening, until interrupted."""

import gc
import signal
import socket
from contextlib import closing, suppress

import uvicorn

from ...domain.errors import InputError
from ...infrastructure.api.wiring import connect, log_of
from ..shared import say
from .access import Access
from .app import console_app
from .guard import Guard
from .verification import Verifier
from .visit import Console


def run(store: str, access: Access, port: int) -> None:
    connection = connect(store, "console")
    database = log_of(connection).database
    head = log_of(connection).head()  # a store that is missing is refused here, before anything listens
    with closing(database), _listening(access.host, port) as listener, closing(Verifier(store)) as verifier:
        console = Console(connection, database.path.name if database.path else database.name, verifier)
        config = uvicorn.Config(
            Guard(console_app(console), access),
            lifespan="off",
            ws="none",
            log_level="warning",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=5,
        )
        host = f"[{access.host}]" if ":" in access.host else access.host
        say(f"Serving {database.name}, read-only, at http://{host}:{listener.getsockname()[1]}/")
        if access.token:
            say("Sign in with any user name, and the access token as the password.")
        if not access.is_local:
            say("warning: this is plain HTTP; on a network you do not trust, put a TLS proxy in front")
        say("Press Ctrl+C to stop.")
        gc.freeze()  # or a page now and then waits for a sweep of every module loaded
        for stop in (signal.SIGINT, signal.SIGTERM):  # the normal way to end, which ends verification too
            signal.signal(stop, signal.default_int_handler)
        with suppress(KeyboardInterrupt):
            verifier.start(head)
            uvicorn.Server(config).run([listener])


def _listening(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0]
        raise InputError(
            f"cannot listen on {host} port {port}: {cause}; try another --port or --host"
        ) from None
    # Without it, each answer on a kept connection waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
