"""The JSON API. Answers are written straight from the stored JSON; the models here describe them for OpenAPI."""

import io
import secrets
from collections.abc import Iterator
from datetime import date
from itertools import islice
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, HTTPException, Query, Response
from fastapi.responses import JSONResponse, StreamingResponse
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from pydantic import BaseModel, Field

from pvsoil_station.core.errors import UserError
from pvsoil_station.core.protocol import MAX_NOTE_LENGTH
from pvsoil_station.pi.broker import Broker

from ..archive import views
from ..archive.exports import export_table
from ..commands import Answer, send_command
from ..output import write_csv
from . import data
from .pool import Pool

PAGE = 20


class Alert(BaseModel):
    kind: str
    since: int
    message: str


class Headline(BaseModel):
    station: str
    label: str | None
    date: str | None
    sr: float | None
    sr_u95: float | None
    loss: float | None
    rate_per_day: float | None
    next_wash: str | None
    wash_now: bool
    advice: str | None
    reason: str | None
    seen: int | None = Field(description="UTC seconds of its last records over MQTT")
    alerts: list[Alert]


class Logged(BaseModel):
    event: Literal["calibrate", "wash_ref", "wash_both", "wash_array", "note"]
    note: str | None = Field(None, max_length=MAX_NOTE_LENGTH)


def api_routes(pool: Pool, broker: Broker | None, token: str | None) -> APIRouter:
    routes = APIRouter(prefix="/api/stations")

    def authorised(
        given: Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))],
    ) -> None:
        if not token:
            raise HTTPException(403, "Writing is off. Start `pvsoil serve` with --token-file or PVSOIL_TOKEN.")
        if given is None or not secrets.compare_digest(given.credentials.encode(), token.encode()):
            raise HTTPException(401, "The token is missing or wrong.", {"WWW-Authenticate": "Bearer"})

    @routes.get("", response_model=list[Headline])
    def stations(
        limit: Annotated[int, Query(ge=1, le=100_000)] = PAGE, offset: Annotated[int, Query(ge=0, le=10**9)] = 0
    ) -> Response:
        """Stations, worst first. The header X-Total-Count gives their number, and Link the next page."""
        with pool() as archive:
            rows, total = views.fleet(archive, limit, offset)
        headers = {"X-Total-Count": str(total)}
        if offset + limit < total:
            headers["Link"] = f'<?limit={limit}&offset={offset + limit}>; rel="next"'
        return JSONResponse(rows, headers=headers)

    @routes.get("/{station}")
    def station_summary(station: str) -> Response:
        """The `summary` of `pvsoil analyze`."""
        with pool() as archive:
            return JSONResponse(data.summary(archive, station))

    @routes.get("/{station}/live")
    def live(station: str) -> Response:
        """The latest `live`, `health` and `status`, the open `alerts`, and whether they are `stale`."""
        with pool() as archive:
            return JSONResponse(data.live(archive, station))

    @routes.get("/{station}/daily")
    def daily(station: str, days: Annotated[int, Query(ge=1, le=40_000)] = 90, last: date | None = None) -> Response:
        """`daily`, `cleanings` and `intervals` for that many days up to `last`, and each pair's `forecast`."""
        with pool() as archive:
            return JSONResponse(data.recent(archive, station, days, last))

    @routes.get("/{station}/days/{day}")
    def curves(station: str, day: date) -> Response:
        """One local day: for each pair the irradiances, the uncalibrated ratio, and why a record is `rejected`."""
        with pool() as archive:
            return JSONResponse(data.day_curves(archive, station, day))

    @routes.get("/{station}/{table}.csv", response_class=StreamingResponse)
    def download(station: str, table: Literal["daily", "hourly", "events", "records"]) -> Response:
        """As `pvsoil export` writes it."""
        with pool() as archive:
            data.summary(archive, station)
        headers = {"Content-Disposition": f'attachment; filename="{station}-{table}.csv"'}
        return StreamingResponse(_csv(pool, station, table), media_type="text/csv", headers=headers)

    @routes.post("/{station}/events", dependencies=[Depends(authorised)])
    def log_event(station: str, logged: Logged) -> Answer:
        """Has the station log an event or start a calibration, and gives its answer."""
        with pool() as archive:
            data.summary(archive, station)
        if broker is None:
            raise HTTPException(503, "There is no way to the station. Start `pvsoil serve` with --broker.")
        try:
            return send_command(broker, station, {"command": "event", "event": logged.event, "note": logged.note})
        except UserError as error:
            raise HTTPException(504, str(error)) from None

    return routes


def _csv(pool: Pool, station: str, table: str) -> Iterator[str]:
    with pool() as archive:
        export = export_table(archive, table, [station])
        first = True
        while (rows := list(islice(export.rows, 2000))) or first:
            text = io.StringIO()
            write_csv(rows, list(export.columns), text, header=first)
            first = False
            yield text.getvalue()
