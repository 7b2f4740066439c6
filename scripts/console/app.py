"""The routes put together, and errors turned into answers."""

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException
from starlette.staticfiles import StaticFiles

from ...domain.errors import ConflictError, IndexLedgerError, InputError, NotFoundError, StoreError
from . import api, index_pages, oversight_pages, record_pages
from .rendering import compile_templates, render
from .visit import Console, Visit

_TITLES = {400: "That cannot be shown", 404: "Not found", 503: "The store cannot be read"}


def console_app(console: Console) -> FastAPI:
    app = FastAPI(
        title="indexledger",
        version="1",
        openapi_url="/api/v1/openapi.json",
        docs_url=None,  # both load scripts from elsewhere
        redoc_url=None,
        redirect_slashes=False,
    )
    app.state.console = console
    app.include_router(api.router)
    for pages in (index_pages, oversight_pages, record_pages):
        app.include_router(pages.router, include_in_schema=False)
    app.mount("/static", StaticFiles(packages=[(__package__ or "", "static")]))
    for error in (IndexLedgerError, RequestValidationError, HTTPException):
        app.add_exception_handler(error, _refusal)
    app.openapi()
    compile_templates()
    return app


def _refusal(request: Request, error: Exception) -> Response:
    status, message = _explained(error)
    if request.scope["path"].startswith("/api/"):
        return JSONResponse({"error": message}, status)
    try:
        visit = Visit(request, request.query_params.get("known_at", ""))
    except InputError:
        visit = Visit(request)
    page = render(visit, "error", _TITLES[status], message=message)
    page.status_code = status
    return page


def _explained(error: Exception) -> tuple[int, str]:
    match error:
        case RequestValidationError():
            return 400, "; ".join(f"{fault['loc'][-1]}: {fault['msg']}" for fault in error.errors())
        case HTTPException():
            return 404, "there is nothing at this address"
        case NotFoundError():
            return 404, str(error)
        case StoreError() | ConflictError():
            return 503, str(error)
        case _:
            return 400, str(error)
