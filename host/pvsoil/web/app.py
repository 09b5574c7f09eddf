"""The web application."""

import time
from typing import Annotated

from fastapi import FastAPI, HTTPException, Query, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse, RedirectResponse
from fastapi.staticfiles import StaticFiles
from prometheus_client import CollectorRegistry, generate_latest

from pvsoil_station import __version__
from pvsoil_station.core.errors import UserError
from pvsoil_station.posix.broker import Broker

from ..aggregates import views
from ..reporting.html import Templates
from .guard import Guard
from .log_routes import log_routes
from .metrics import FleetMetrics
from .pool import Pool, Renamed
from .routes import PAGE, api_routes, token_check

_pages = Templates("pvsoil.web")


def make_app(pool: Pool, broker: Broker | None, token: str | None, hosts: list[str] | None) -> FastAPI:
    # The framework's own documentation pages load their scripts from a CDN.
    app = FastAPI(title="pvsoil", version=__version__, docs_url=None, redoc_url=None)
    app.add_middleware(Guard, hosts=hosts)
    app.include_router(api_routes(pool, broker, token_check(token)))
    app.include_router(log_routes(pool, token_check(token)))
    app.mount("/static", StaticFiles(packages=[("pvsoil.web", "static")]))
    registry = CollectorRegistry()
    registry.register(FleetMetrics(pool))

    @app.exception_handler(UserError)
    @app.exception_handler(HTTPException)
    def problem(request: Request, error: Exception) -> Response:
        known = error if isinstance(error, HTTPException) else HTTPException(503, str(error))
        if request.url.path.startswith(("/api/", "/metrics")):
            return JSONResponse({"detail": known.detail}, known.status_code, known.headers)
        return HTMLResponse(_pages.render("problem.html", message=known.detail), known.status_code)

    @app.exception_handler(Renamed)
    def follow(request: Request, moved: Renamed) -> Response:
        path = request.url.path.replace(f"/stations/{moved.old}", f"/stations/{moved.new}", 1)
        return RedirectResponse(path + f"?{request.url.query}" * bool(request.url.query))

    @app.get("/", include_in_schema=False)
    def fleet(page: Annotated[int, Query(ge=1, le=10**6)] = 1) -> Response:
        with pool() as archive:
            shown = views.fleet(archive, PAGE, PAGE * (page - 1))
        paging = {"page": page, "pages": -(-shown.total // PAGE), "total": shown.total}
        return HTMLResponse(
            _pages.render(
                "fleet.html",
                rows=shown.rows,
                unreachable=shown.unreachable,
                now=time.time(),
                stale_s=views.STALE_S,
                **paging,
            )
        )

    @app.get("/stations/{station}", include_in_schema=False)
    def station_page(station: str) -> Response:
        with pool.holding(station) as archive:
            summary = views.summary(archive, station)
        return HTMLResponse(_pages.render("station.html", summary=summary, writable=bool(broker and token)))

    @app.get("/metrics", response_class=Response)
    def metrics() -> Response:
        """Gauges for each station, in Prometheus's text format."""
        return Response(generate_latest(registry), media_type="text/plain; version=0.0.4; charset=utf-8")

    return app
