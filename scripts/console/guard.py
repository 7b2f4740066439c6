"""What every request passes through before it reaches a route."""

from base64 import b64encode
from hashlib import sha256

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


def policy_for(page: str) -> dict[str, str]:
    """The header for a self-contained page: its own style sheet is allowed, and no other."""
    sheet = page.partition("<style>")[2].partition("</style>")[0]
    digest = b64encode(sha256(sheet.encode()).digest()).decode()
    name = "Content-Security-Policy"
    return {name: HEADERS[name].replace("style-src 'self'", f"style-src 'sha256-{digest}'")}


class Guard:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in HEADERS.items():
                    headers.setdefault(name, value)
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
