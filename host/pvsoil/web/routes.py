"""The JSON API."""

import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from itertools import islice
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query, Response
from fastapi.responses import StreamingResponse

from pvsoil_station.posix.broker import Broker

from ..aggregates import views
from ..aggregates.day_curves import day_curves
from ..aggregates.exports import export_table
from ..data.encoding import to_json
from ..remote.commands import Answer
from ..reporting.writers import write_csv
from .log_routes import Logged, log_at_station
from .pool import Pool

PAGE = 20


@dataclass(frozen=True, kw_only=True)
class Headline(views.FleetRow):
    """A station's first pair, in brief. `seen` is the UTC time in seconds of its last records over MQTT."""


def json_response(value: object, headers: dict[str, str] | None = None) -> Response:
    return Response(to_json(value), media_type="application/json", headers=headers)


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
        return json_response(page.rows, headers=headers)

    @routes.get("/{station}")
    def station_summary(station: str) -> Response:
        """The `summary` of `pvsoil analyze`."""
        with pool.holding(station) as archive:
            return json_response(views.summary(archive, station))

    @routes.get("/{station}/live")
    def live(station: str) -> Response:
        """The latest `live`, `health` and `status`, the open `alerts`, and whether they are `stale`."""
        with pool.holding(station) as archive:
            return json_response(views.live(archive, station))

    @routes.get("/{station}/daily")
    def daily(station: str, days: Annotated[int, Query(ge=1, le=40_000)] = 90, last: date | None = None) -> Response:
        """`daily`, `cleanings` and `intervals` for that many days up to `last`, and each pair's `forecast`."""
        with pool.holding(station) as archive:
            return json_response(views.recent(archive, station, days, last))

    @routes.get("/{station}/days/{day}")
    def curves(station: str, day: date) -> Response:
        """One local day: for each pair the irradiances, the uncalibrated ratio, and why a record is `rejected`."""
        with pool.holding(station) as archive:
            return json_response(day_curves(archive, station, day))

    @routes.get("/{station}/{table}.csv", response_class=StreamingResponse)
    def download(station: str, table: Literal["daily", "hourly", "events", "records"]) -> Response:
        """As `pvsoil export` writes it."""
        with pool.holding(station):
            headers = {"Content-Disposition": f'attachment; filename="{station}-{table}.csv"'}
        return StreamingResponse(_csv(pool, station, table), media_type="text/csv", headers=headers)

    @routes.post("/{station}/events", dependencies=[Depends(authorised)])
    def log_event(station: str, logged: Logged) -> Answer:
        """Has the station log an event or start a calibration, and gives its answer."""
        return log_at_station(pool, broker, station, logged)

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
