"""The Pi's own adapter. With no Pi here, gpiod's real settings and events meet a stand-in for the kernel."""

import errno
from types import SimpleNamespace
from unittest import mock

import pytest

from pvsoil_station.core.errors import SensorFault, UserError
from pvsoil_station.pi import board

gpiod = pytest.importorskip("gpiod", reason="gpiod is for Linux only")
Bias, Direction, Edge, Value = gpiod.line.Bias, gpiod.line.Direction, gpiod.line.Edge, gpiod.line.Value


class Request:
    def __init__(self, path, config, **_):
        self.path, self.config, self.values, self.edges = path, config, {}, []

    def set_value(self, pin, value):
        self.values[pin] = value

    def get_value(self, pin):
        return self.values[pin]

    def wait_edge_events(self, timeout):
        return bool(self.edges)

    def read_edge_events(self):
        return [self.edges.pop(0)]


class Chip:
    def __init__(self, path):
        self.get_info = lambda: SimpleNamespace(label={"0": "raspberrypi-exp-gpio", "4": "pinctrl-rp1"}[path[-1]])

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pass


@pytest.fixture
def pi(tmp_path, monkeypatch):
    (tmp_path / "model").write_bytes(b"Raspberry Pi 5 Model B\0")
    requests = []
    monkeypatch.setattr(board, "MODEL_FILE", tmp_path / "model")
    monkeypatch.setattr(board.glob, "glob", lambda _: ["/dev/gpiochip0", "/dev/gpiochip4"])
    monkeypatch.setattr(gpiod, "Chip", Chip)
    monkeypatch.setattr(gpiod, "request_lines", lambda *a, **k: requests.append(Request(*a, **k)) or requests[-1])
    return board.PiBoard(), requests


def test_a_pc_is_not_taken_for_a_pi(tmp_path, monkeypatch):
    monkeypatch.setattr(board, "MODEL_FILE", tmp_path / "absent")
    with pytest.raises(UserError, match="--emulate"):
        board.PiBoard()


def test_an_output_starts_low_on_the_headers_chip(pi):
    output = pi[0].output(23)
    (request,) = pi[1]
    assert (request.path, request.config[23].direction) == ("/dev/gpiochip4", Direction.OUTPUT)
    assert request.config[23].output_value == Value.INACTIVE
    output.switch_to_output(value=True)
    assert output.value is True


def test_an_active_low_output_starts_high(pi):
    pi[0].output(23, active_low=True)
    assert (pi[1][0].config[23].active_low, pi[1][0].config[23].output_value) == (True, Value.INACTIVE)


@pytest.mark.parametrize(("number", "cure"), [(errno.EACCES, "group i2c"), (errno.EPERM, "DeviceAllow")])
def test_a_bus_that_is_blocked_gets_its_own_cure_and_is_tried_again(pi, monkeypatch, number, cure):
    with mock.patch("os.open", side_effect=OSError(number, "no")), pytest.raises(SensorFault, match=cure):
        pi[0].i2c(1)
    monkeypatch.setattr(board, "_check_device", lambda *_: None)
    monkeypatch.setattr(board, "_linux_bus", lambda *names: names)
    assert pi[0].i2c(1) == ("I2C", 1)


def test_closures_are_timed_by_their_edges(pi):
    contact = pi[0].contact(27)
    (request,) = pi[1]
    assert (request.config[27].bias, request.config[27].edge_detection) == (Bias.PULL_UP, Edge.BOTH)
    rising, falling = gpiod.EdgeEvent.Type.RISING_EDGE.value, gpiod.EdgeEvent.Type.FALLING_EDGE.value
    edges = [(rising, 1), (falling, 100), (rising, 180), (falling, 1000)]
    request.edges = [gpiod.EdgeEvent(kind, ms * 10**6, 27, 0, 0) for kind, ms in edges]
    assert contact.closures_ms() == [80]
    request.edges = [gpiod.EdgeEvent(rising, 5000 * 10**6, 27, 0, 0)]
    assert contact.closures_ms() == [4000]


def test_the_kernels_chip_selects_are_refused(pi):
    with pytest.raises(UserError, match="CE0"):
        pi[0].output(8)


def test_a_bus_that_is_not_enabled_is_a_fault_with_its_cure(pi):
    with pytest.raises(SensorFault, match="enable I2C"):
        pi[0].i2c(99)
