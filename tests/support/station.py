"""A station on emulated chips with a stand-in for the network, for tests that need no broker."""

from datetime import datetime

from pvsoil_station.core import sun
from pvsoil_station.core.ratio import isc_per_irradiance
from pvsoil_station.pi.rig import EmulatedRig
from pvsoil_station.posix.state import StateFolder
from tests.support.portable import CELL, NOON, Wire, make_settings

TOML = """\
[station]
id = "roof"

[site]
latitude = 40.0
longitude = 0.0
timezone = "UTC"

[cells.ref]
isc_stc = 0.160
alpha = 0.0005

[cells.soiled]
isc_stc = 0.160
alpha = 0.0005
"""


def at(text):
    return int(datetime.fromisoformat(text).timestamp())


MIDNIGHT = NOON - sun.DAY_S // 2


def write_config(folder, extra=""):
    path = folder / "station.toml"
    path.write_text(TOML + "\n" + extra)
    return path


class Sky:
    """A scene. `light` is W/m², or a function of the time in ms; `values` sets any field outright."""

    def __init__(self, light=900.0, **ratios):
        self.light = light
        self.ratios = ratios or {"soiled": 0.95}
        self.values = {"t_ref": 45.0, "t_soiled": 52.0, "t_air": 21.5, "rh": 63.0, "pm2_5": 12, "pm10": 40, "rain": 0}

    def __call__(self, field, time_ms):
        if field in self.values:
            return self.values[field]
        if field.startswith("t_"):
            return 50.0
        light = self.light(time_ms) if callable(self.light) else self.light
        if field == "poa":
            return light
        name = field.removeprefix("isc_")
        return light * self.ratios.get(name, 1) * isc_per_irradiance(self("t_" + name, time_ms) or 50.0, **CELL)


class Bench:
    def __init__(self, path, scene=None, time=NOON, clock_error_s=0, **tables):
        self.path = path
        self.sky = scene or Sky()
        self.settings = make_settings(**tables)
        self.folder = self.wire = None
        self._start(time, clock_error_s)

    def _start(self, time, clock_error_s):
        self.rig = EmulatedRig(self.settings, self.sky, time)
        self.board, self.clock = self.rig.board, self.rig.clock
        self.clock.error_ms, self.clock.ntp = 1000 * clock_error_s, not clock_error_s
        self.wire = self.wire or Wire(self.clock)
        self.wire.ticks_ms = self.clock.ticks_ms
        self.folder = StateFolder(self.path, self.settings.id, durable=False)
        self.station = self.rig.station(self.wire, self.folder)

    def restart(self, clock_error_s=0, time=None):
        """As after a power cut: nothing is flushed."""
        self.folder.close()
        self.wire.incoming.clear()
        self._start(time or self.now, clock_error_s)

    @property
    def now(self):
        return self.clock.true_ms() // 1000

    def run(self, seconds):
        end_ms = self.clock.true_ms() + 1000 * seconds
        while self.clock.true_ms() < end_ms:
            wait_ms = self.station.step()
            if not self.wire.incoming:
                self.clock.move_to(min(end_ms, self.clock.true_ms() + wait_ms))
        return self

    def sample(self, count=1):
        """The `live` payload after that many more samples."""
        target = self.station.live.count + count
        while self.station.live.count < target:
            self.run(1)
        return self.station.live.payload()

    def command(self, retained=False, **fields):
        self.wire.send("cmd", {"v": 1, "id": f"c{len(self.wire.published)}", "time": self.now} | fields, retained)
        self.station.communicate()
        return self.wire.payloads("cmd/result")[-1]
