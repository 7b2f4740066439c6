"""What every request passes through before it reaches a route."""

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from .access import Access

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; "
        "base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",  # prices may be licensed, and the log moves on
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(HEADERS)
            await send(message)

        answer = self._refusal(scope["method"], Headers(scope=scope)) or self._app
        # A HEAD is routed as a GET; the server still knows, and drops the body.
        await answer({**scope, "method": "GET"}, receive, with_headers)

    def _refusal(self, method: str, headers: Headers) -> Response | None:
        if not self._access.answers_to(headers.get("host", "")):
            return PlainTextResponse(
                "The console does not answer to this host name; see --allow-host.\n", 400
            )
        if not self._access.admits(headers.get("authorization", "")):
            return PlainTextResponse(
                "Give the access token as the password, with any user name, or as a bearer token.\n",
                401,
                {"WWW-Authenticate": 'Basic realm="indexledger"'},
            )
        if method not in ("GET", "HEAD"):
            return PlainTextResponse("The console only reads.\n", 405, {"Allow": "GET, HEAD"})
        return None
