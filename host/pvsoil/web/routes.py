"""The JSON API."""

import io
import secrets
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from itertools import islice
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, HTTPException, Query, Response
from fastapi.responses import StreamingResponse
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from pvsoil_station.core.errors import UserError
from pvsoil_station.posix.broker import Broker

from ..aggregates import views
from ..aggregates.day_curves import day_curves
from ..aggregates.exports import export_table
from ..data.encoding import to_json
from ..logbook import names
from ..remote.commands import Answer, send_command
from ..reporting.writers import write_csv
from .log_routes import Logged
from .pool import Pool

PAGE = 20


@dataclass(frozen=True, kw_only=True)
class Headline(views.FleetRow):
    """A station's first pair, in brief. `seen` is the UTC time in seconds of its last records over MQTT."""


def _json(value: object, headers: dict[str, str] | None = None) -> Response:
    return Response(to_json(value), media_type="application/json", headers=headers)


def token_check(token: str | None) -> Callable[..., None]:
    def authorised(
        given: Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))],
    ) -> None:
        if not token:
            raise HTTPException(403, "Writing is off. Start `pvsoil serve` with --token-file or PVSOIL_TOKEN.")
        if given is None or not secrets.compare_digest(given.credentials.encode(), token.encode()):
            raise HTTPException(401, "The token is missing or wrong.", {"WWW-Authenticate": "Bearer"})

    return authorised


def api_routes(pool: Pool, broker: Broker | None, authorised: Callable[..., None]) -> APIRouter:
    routes = APIRouter(prefix="/api/stations")

    @routes.get("", response_model=list[Headline])
    def stations(
        limit: Annotated[int, Query(ge=1, le=100_000)] = PAGE, offset: Annotated[int, Query(ge=0, le=10**9)] = 0
    ) -> Response:
        """Stations, worst first. The header X-Total-Count gives their number, and Link the next page."""
        with pool() as archive:
            page = views.fleet(archive, limit, offset)
        headers = {"X-Total-Count": str(page.total)}
        if page.unreachable:
            headers["X-Shards-Down"] = str(len(page.unreachable))
        if offset + limit < page.total:
            headers["Link"] = f'<?limit={limit}&offset={offset + limit}>; rel="next"'
        return _json(page.rows, headers=headers)

    @routes.get("/{station}")
    def station_summary(station: str) -> Response:
        """The `summary` of `pvsoil analyze`."""
        with pool.holding(station) as archive:
            return _json(views.summary(archive, station))

    @routes.get("/{station}/live")
    def live(station: str) -> Response:
        """The latest `live`, `health` and `status`, the open `alerts`, and whether they are `stale`."""
        with pool.holding(station) as archive:
            return _json(views.live(archive, station))

    @routes.get("/{station}/daily")
    def daily(station: str, days: Annotated[int, Query(ge=1, le=40_000)] = 90, last: date | None = None) -> Response:
        """`daily`, `cleanings` and `intervals` for that many days up to `last`, and each pair's `forecast`."""
        with pool.holding(station) as archive:
            return _json(views.recent(archive, station, days, last))

    @routes.get("/{station}/days/{day}")
    def curves(station: str, day: date) -> Response:
        """One local day: for each pair the irradiances, the uncalibrated ratio, and why a record is `rejected`."""
        with pool.holding(station) as archive:
            return _json(day_curves(archive, station, day))

    @routes.get("/{station}/{table}.csv", response_class=StreamingResponse)
    def download(station: str, table: Literal["daily", "hourly", "events", "records"]) -> Response:
        """As `pvsoil export` writes it."""
        with pool.holding(station):
            headers = {"Content-Disposition": f'attachment; filename="{station}-{table}.csv"'}
        return StreamingResponse(_csv(pool, station, table), media_type="text/csv", headers=headers)

    @routes.post("/{station}/events", dependencies=[Depends(authorised)])
    def log_event(station: str, logged: Logged) -> Answer:
        """Has the station log an event or start a calibration, and gives its answer."""
        with pool.holding(station) as archive:
            (state,) = names.stations(archive, [station])
            if broker is None:
                raise HTTPException(503, "There is no way to the station. Start `pvsoil serve` with --broker.")
        try:
            return send_command(broker, state.mqtt_id, {"command": "event", **logged.model_dump()})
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
