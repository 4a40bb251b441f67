"""The routes. `docs/dashboard.md` describes them."""

from collections.abc import Awaitable, Callable

from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse

from twin.dashboard.access import Access
from twin.dashboard.health import problems_of
from twin.dashboard.sources import Source


def create_app(source: Source, access: Access) -> FastAPI:
    app = FastAPI(title="geotwin", openapi_url="/api/openapi.json", docs_url=None, redoc_url=None)

    @app.middleware("http")
    async def guard(request: Request, serve: Callable[[Request], Awaitable[Response]]) -> Response:
        refusal = access.refusal(request.method, request.scope["path"], request.headers)
        return JSONResponse({"detail": refusal.detail}, refusal.status) if refusal else await serve(request)

    @app.get("/healthz")
    def health() -> Response:
        snapshot = source.snapshot()
        problems = problems_of(snapshot) if snapshot else ["The twin is starting."]
        return JSONResponse({"ok": not problems, "problems": problems}, 503 if problems else 200)

    return app
