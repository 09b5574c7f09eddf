"""The web application."""

from fastapi import APIRouter, Depends, FastAPI, HTTPException, Request, Response
from fastapi.responses import JSONResponse, RedirectResponse
from fastapi.staticfiles import StaticFiles
from prometheus_client import CollectorRegistry, generate_latest

from pvsoil_station import __version__
from pvsoil_station.core.errors import UserError
from pvsoil_station.posix.broker import Broker

from .access import Access, login_routes
from .guard import Guard
from .log_routes import log_routes
from .metrics import FleetMetrics
from .pages import page_routes, render
from .plant_routes import plant_routes
from .pool import Pool, Renamed
from .report_routes import report_routes
from .routes import api_routes


def _metrics_route(pool: Pool) -> APIRouter:
    routes, registry = APIRouter(), CollectorRegistry()
    registry.register(FleetMetrics(pool))

    @routes.get("/metrics", response_class=Response)
    def metrics() -> Response:
        """Gauges for each station and plant, in Prometheus's text format."""
        return Response(generate_latest(registry), media_type="text/plain; version=0.0.4; charset=utf-8")

    return routes


def make_app(
    pool: Pool,
    broker: Broker | None,
    token: str | None,
    hosts: list[str] | None,
    read_token: str | None = None,
    login: bool = False,
) -> FastAPI:
    access = Access(token, read_token, login or bool(read_token))
    # The framework's own documentation pages load their scripts from a CDN.
    app = FastAPI(title="pvsoil", version=__version__, docs_url=None, redoc_url=None)
    app.add_middleware(Guard, hosts=hosts)
    app.include_router(login_routes(access))
    for routes in (
        api_routes(pool, broker, access.writer),
        log_routes(pool, broker, access.writer),
        plant_routes(pool),
        report_routes(pool),
        page_routes(pool, access),
        _metrics_route(pool),
    ):
        app.include_router(routes, dependencies=[Depends(access.reader)])
    app.mount("/static", StaticFiles(packages=[("pvsoil.web", "static")]))

    @app.exception_handler(UserError)
    @app.exception_handler(HTTPException)
    def problem(request: Request, error: Exception) -> Response:
        known = error if isinstance(error, HTTPException) else HTTPException(503, str(error))
        if request.url.path.startswith(("/api/", "/metrics")):
            return JSONResponse({"detail": known.detail}, known.status_code, known.headers)
        name = "login.html" if known.status_code == 401 else "problem.html"
        return render(name, access, request, known.status_code, message=known.detail)

    @app.exception_handler(Renamed)
    def follow(request: Request, moved: Renamed) -> Response:
        path = request.url.path.replace(f"/stations/{moved.old}", f"/stations/{moved.new}", 1)
        return RedirectResponse(path + f"?{request.url.query}" * bool(request.url.query))

    return app
