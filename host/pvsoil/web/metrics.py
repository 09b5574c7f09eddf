"""The fleet's figures for Prometheus. A figure that a station lacks is left out."""

from collections.abc import Iterator

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from ..archive import views
from .pool import Pool

_GAUGES = {
    "sr": ("pvsoil_soiling_ratio", "Best estimate of the latest day's soiling ratio"),
    "sr_u95": ("pvsoil_soiling_ratio_u95", "Half-width of its 95% interval"),
    "rate_per_day": ("pvsoil_soiling_rate_per_day", "Ratio lost on a recent dry day"),
    "wash_now": ("pvsoil_wash_now", "1 if a wash pays now"),
    "seen": ("pvsoil_last_seen_timestamp_seconds", "When its last records came"),
    "alerts": ("pvsoil_open_alerts", "Number of open alerts"),
}


class FleetMetrics(Collector):
    def __init__(self, pool: Pool) -> None:
        self._pool = pool

    def collect(self) -> Iterator[GaugeMetricFamily]:
        with self._pool() as archive:
            rows, total = views.fleet(archive, 10**9)
        yield GaugeMetricFamily("pvsoil_stations", "Number of stations", total)
        for key, (name, meaning) in _GAUGES.items():
            gauge = GaugeMetricFamily(name, meaning, labels=["station"])
            for row in rows:
                if row[key] is not None:
                    gauge.add_metric([row["station"]], len(row[key]) if key == "alerts" else float(row[key]))
            yield gauge
