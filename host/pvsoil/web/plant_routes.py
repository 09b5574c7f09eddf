"""The JSON API for plants, and their wash plans as files."""

from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Response

from ..aggregates.plants import stored_plant
from ..aggregates.stored_blocks import stored_plants
from ..data.plants import Plant, PlantAnalysis
from ..reporting.plan_files import plan_calendar, plan_csv
from .pool import Pool
from .routes import PAGE, json_response

NO_PLANT = "There is no plant of that name."


def find_plant(pool: Pool, plant: str) -> PlantAnalysis:
    with pool() as archive:
        if not (blocks := stored_plants(archive).get(plant)):
            raise HTTPException(404, NO_PLANT)
        return stored_plant(archive, blocks)


def plant_routes(pool: Pool) -> APIRouter:
    routes = APIRouter(prefix="/api/plants")

    @routes.get("", response_model=list[Plant])
    def plants(
        limit: Annotated[int, Query(ge=1, le=1000)] = PAGE, offset: Annotated[int, Query(ge=0, le=10**9)] = 0
    ) -> Response:
        """Plants in the order of their ids. The header X-Total-Count gives their number."""
        with pool() as archive:
            found = list(stored_plants(archive).values())
            page = [stored_plant(archive, blocks).plant for blocks in found[offset : offset + limit]]
        return json_response(page, {"X-Total-Count": str(len(found))})

    @routes.get("/{plant}", response_model=PlantAnalysis)
    def plant_analysis(plant: str) -> Response:
        """What `pvsoil analyze --plant` gives."""
        return json_response(find_plant(pool, plant))

    @routes.get("/{plant}/plan.{form}", response_class=Response)
    def plan(plant: str, form: Literal["csv", "ics"]) -> Response:
        """The washes of the year ahead."""
        found = find_plant(pool, plant).plant
        text, kind = (plan_csv(found), "text/csv") if form == "csv" else (plan_calendar(found), "text/calendar")
        return Response(text, 200, {"Content-Disposition": f'attachment; filename="{found.id}-washes.{form}"'}, kind)

    return routes
