"""The pages."""

import time
from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import HTMLResponse

from pvsoil_station.posix.config import time_zone

from ..aggregates import views
from ..aggregates.plants import is_whole, plant_today
from ..aggregates.stored_blocks import stored_plants
from ..data.zones import day_number
from ..reporting.html import Templates
from .access import Access
from .plant_routes import find_plant
from .pool import Pool
from .routes import PAGE
from .verdicts import fleet_verdict, plant_verdict, station_verdict

_templates = Templates("pvsoil.web")


def render(name: str, access: Access, request: Request, status: int = 200, **values: object) -> Response:
    rights = {"writable": bool(access.token), "may_write": access.may_write(request)}
    return HTMLResponse(_templates.render(name, signed_in=access.signed_in(request), **rights, **values), status)


def page_routes(pool: Pool, access: Access) -> APIRouter:
    routes = APIRouter(include_in_schema=False)

    @routes.get("/")
    def fleet(request: Request, number: Annotated[int, Query(alias="page", ge=1, le=10**6)] = 1) -> Response:
        now = time.time()
        with pool() as archive:
            shown = views.fleet(archive, PAGE, PAGE * (number - 1))
            named = dict.fromkeys(row.plant for row in shown.rows if row.plant)
            known = stored_plants(archive) if named else {}
            plants = [plant_today(archive, known[name]) for name in named if name in known]
        return render(
            "fleet.html",
            access,
            request,
            plants=[(plant, plant_verdict(plant, int(now // 86400))) for plant in plants],
            rows=[(row, fleet_verdict(row, now)) for row in shown.rows],
            unreachable=shown.unreachable,
            now=now,
            page=number,
            pages=-(-shown.total // PAGE),
            total=shown.total,
        )

    @routes.get("/plants/{plant}")
    def plant_page(request: Request, plant: str) -> Response:
        found = find_plant(pool, plant).plant
        return render(
            "plant.html", access, request, plant=found, verdict=plant_verdict(found, int(time.time() // 86400))
        )

    @routes.get("/stations/{station}")
    def station_page(request: Request, station: str) -> Response:
        with pool.holding(station) as archive:
            summary = views.summary(archive, station)
            blocks = stored_plants(archive).get(summary.plant) if summary.plant else None
            plant = plant_today(archive, blocks) if blocks else None
        today = day_number(datetime.now(time_zone(summary.timezone)).date().isoformat())
        turn = (
            next((wash for wash in plant.plan if wash.station == station), None) if plant and is_whole(plant) else None
        )
        return render(
            "station.html",
            access,
            request,
            summary=summary,
            plant=plant,
            turn=turn,
            today=today,
            verdict=station_verdict(summary, turn, today),
        )

    return routes
