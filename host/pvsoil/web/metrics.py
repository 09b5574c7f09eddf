"""The fleet's figures for Prometheus. A figure that a station lacks is left out."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from pvsoil_station.core.sun import DAY_S

from ..aggregates import views
from ..data.zones import day_number
from .pool import Pool


@dataclass(frozen=True)
class _Gauge:
    name: str
    meaning: str
    value: Callable[[views.FleetRow], float | None]


def _date(row: views.FleetRow) -> int | None:
    return day_number(row.date) * DAY_S if row.date else None


_GAUGES = [
    _Gauge("pvsoil_soiling_ratio", "Best estimate of the latest day's soiling ratio", lambda row: row.sr),
    _Gauge("pvsoil_soiling_ratio_u95", "Half-width of its 95% interval", lambda row: row.sr_u95),
    _Gauge("pvsoil_soiling_ratio_timestamp_seconds", "The date of that ratio, at 00:00 UTC", _date),
    _Gauge("pvsoil_soiling_rate_per_day", "Ratio lost on a recent dry day", lambda row: row.rate_per_day),
    _Gauge("pvsoil_wash_now", "1 if a wash pays now", lambda row: row.wash_now),
    _Gauge("pvsoil_last_seen_timestamp_seconds", "When its last records came", lambda row: row.seen),
    _Gauge("pvsoil_missing_records", "Records that never arrived", lambda row: row.missing),
    _Gauge("pvsoil_open_alerts", "Number of open alerts", lambda row: len(row.alerts)),
]


class FleetMetrics(Collector):
    def __init__(self, pool: Pool) -> None:
        self._pool = pool

    def collect(self) -> Iterator[GaugeMetricFamily]:
        with self._pool() as archive:
            fleet = views.fleet(archive, 10**9)
        rows = [row for row in fleet.rows if not row.retired]
        yield GaugeMetricFamily("pvsoil_stations", "Number of stations that are not retired", len(rows))
        yield GaugeMetricFamily("pvsoil_shards_down", "Parts of the archive that do not answer", len(fleet.unreachable))
        for gauge in _GAUGES:
            family = GaugeMetricFamily(gauge.name, gauge.meaning, labels=["station"])
            for row in rows:
                if (value := gauge.value(row)) is not None:
                    family.add_metric([row.station], float(value))
            yield family
