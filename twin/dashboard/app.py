"""The web application: the page's files, the routes, and the guard in front of both."""

import mimetypes
from collections.abc import Awaitable, Callable
from importlib.metadata import version
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles

from bus.errors import InputError
from twin.dashboard.access import Access
from twin.dashboard.health import problems_of
from twin.dashboard.outlook_job import OutlookJob
from twin.dashboard.routes import router
from twin.dashboard.sources import DataSource
from twin.report.assets import PLOTLY_STYLE, SHARED, plotly_script

STATIC = Path(__file__).with_name("static")

_HEADERS = {
    "Content-Security-Policy": (
        f"default-src 'none'; script-src 'self'; style-src 'self' {PLOTLY_STYLE}; img-src 'self' data:; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def create_app(source: DataSource, access: Access, outlook: OutlookJob) -> FastAPI:
    mimetypes.add_type("text/javascript", ".js")  # some Windows machines say otherwise, and browsers then refuse it
    app = FastAPI(
        title="geotwin", version=version("geotwin"), openapi_url="/api/openapi.json", docs_url=None, redoc_url=None
    )
    app.state.source, app.state.outlook = source, outlook

    @app.middleware("http")
    async def guard(request: Request, serve: Callable[[Request], Awaitable[Response]]) -> Response:
        path = request.scope["path"]
        refusal = access.refusal(request.method, path, request.headers)
        response = JSONResponse({"detail": refusal.detail}, refusal.status) if refusal else await serve(request)
        response.headers.update(_HEADERS)
        response.headers.setdefault("Cache-Control", "no-store" if path.startswith("/api/") else "no-cache")
        return response

    @app.exception_handler(InputError)
    def bad_input(request: Request, error: InputError) -> Response:
        return JSONResponse({"detail": str(error)}, 400)

    @app.get("/healthz")
    def health() -> Response:
        """200 while the twin does its work, else 503."""
        try:
            snapshot = source.snapshot()
            problems = problems_of(snapshot) if snapshot else ["The twin is starting."]
        except InputError:
            problems = ["The run's database cannot be read."]
        return JSONResponse({"ok": not problems, "problems": problems}, 503 if problems else 200)

    @app.get("/plotly.js", include_in_schema=False)
    def plotly() -> Response:
        return Response(plotly_script(), media_type="text/javascript", headers={"Cache-Control": "max-age=86400"})

    app.include_router(router)
    app.mount("/shared", StaticFiles(directory=SHARED))
    app.mount("/", StaticFiles(directory=STATIC, html=True))
    return app
