"""The fleet's figures for Prometheus. A figure that a station lacks is left out."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from ..aggregates import views
from .pool import Pool


@dataclass(frozen=True)
class _Gauge:
    name: str
    meaning: str
    value: Callable[[views.FleetRow], float | None]


_GAUGES = [
    _Gauge("pvsoil_soiling_ratio", "Best estimate of the latest day's soiling ratio", lambda row: row.sr),
    _Gauge("pvsoil_soiling_ratio_u95", "Half-width of its 95% interval", lambda row: row.sr_u95),
    _Gauge("pvsoil_soiling_rate_per_day", "Ratio lost on a recent dry day", lambda row: row.rate_per_day),
    _Gauge("pvsoil_wash_now", "1 if a wash pays now", lambda row: row.wash_now),
    _Gauge("pvsoil_last_seen_timestamp_seconds", "When its last records came", lambda row: row.seen),
    _Gauge("pvsoil_open_alerts", "Number of open alerts", lambda row: len(row.alerts)),
]


class FleetMetrics(Collector):
    def __init__(self, pool: Pool) -> None:
        self._pool = pool

    def collect(self) -> Iterator[GaugeMetricFamily]:
        with self._pool() as archive:
            fleet = views.fleet(archive, 10**9)
        yield GaugeMetricFamily("pvsoil_stations", "Number of stations", fleet.total)
        for gauge in _GAUGES:
            family = GaugeMetricFamily(gauge.name, gauge.meaning, labels=["station"])
            for row in fleet.rows:
                if (value := gauge.value(row)) is not None:
                    family.add_metric([row.station], float(value))
            yield family
