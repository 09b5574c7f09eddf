"""Makes pins.md and wiring.svg from wiring.toml."""

import tomllib
from html import escape
from pathlib import Path
from typing import Any

HERE = Path(__file__).parent
# The position of each signal on the Pi's 40-pin header
HEADER = {"3V3": 1, "5V": 2, "GND": 6, "GPIO2": 3, "GPIO3": 5, "GPIO11": 23, "GPIO9": 21, "GPIO10": 19, "GPIO5": 29}
HEADER |= {
    "GPIO6": 31,
    "GPIO17": 11,
    "GPIO27": 13,
    "GPIO22": 15,
    "GPIO23": 16,
    "GPIO24": 18,
    "GPIO25": 22,
    "GPIO26": 37,
}
_COLOURS = {"3V3": "#d55e00", "5V": "#cc0000", "GND": "#000000"}
_ROW, _RAIL, _TOP = 18, 24, 130
_CLAMP_V, _PIN_DIODE_V = 0.9, 0.3  # the last is where the ADS1115's own diodes begin to conduct


def _source(key: str) -> list[dict[str, Any]]:
    return list(tomllib.loads((HERE / "wiring.toml").read_text(encoding="utf-8"))[key])


def parts() -> list[dict[str, Any]]:
    return _source("parts")


def networks() -> list[dict[str, Any]]:
    return _source("networks")


def stress(network: dict[str, Any]) -> tuple[float, float]:
    """The watts in R1 and the amperes into the chip, if the shunt opens while the Pi is off. That is the worst case."""
    clamped_v = min(network["volts"], _CLAMP_V) if "clamp" in network else _PIN_DIODE_V
    watts = (network["volts"] - clamped_v) ** 2 / network["r1"][0]
    at_pin = (
        (clamped_v - _PIN_DIODE_V) / network["r2"][0]
        if "clamp" in network
        else (network["volts"] - clamped_v) / network["r1"][0]
    )
    return watts, at_pin


def _resistor(value: list[float] | None) -> str:
    return f"{value[0] / 1000:g} kΩ, {value[1]:g} W" if value else "none"


def network_table() -> list[str]:
    lines = [
        "| For | R1 | D1 and D2 | R2 | If the shunt opens: heat in R1 | Current into the chip |",
        "|---|---|---|---|---|---|",
    ]
    for network in networks():
        watts, amperes = stress(network)
        parts = [_resistor(network["r1"]), network.get("clamp", "none"), _resistor(network.get("r2"))]
        lines.append(f"| {network['name']} | {' | '.join(parts)} | {watts:.2g} W | {1000 * amperes:.2g} mA |")
    return lines


def network_picture(network: dict[str, Any], x: int, y: int) -> list[str]:
    """From the shunt on the left to one input on the right."""

    def text(left: int, top: int, words: str, more: str = "") -> str:
        return f'<text x="{x + left}" y="{y + top}"{more}>{escape(words)}</text>'

    def path(start: tuple[int, int], steps: str, fill: str = "none") -> str:
        return f'<path d="M{x + start[0]} {y + start[1]}{steps}" stroke="black" fill="{fill}"/>'

    shapes = [text(0, 0, f"Input network. {network['name']}", ' font-weight="bold"'), path((20, 70), "h330")]
    shapes += [path((20, 30), "v120m-12 0h24"), path((12, 85), "h16v40h-16z", "white"), text(34, 110, "shunt")]
    shapes += [text(26, 36, "+"), text(36, 154, "− and GND"), text(356, 74, "A0 or A2")]
    shapes.append(text(0, 176, "A1 and A3 have the same network, from the shunt's − terminal."))
    for key, left in (("r1", 70), ("r2", 250)):
        if key in network:
            shapes += [
                path((left, 62), "h50v16h-50z", "white"),
                text(left - 16, 54, f"{key.upper()} {_resistor(network[key])}"),
            ]
    if "clamp" in network:
        shapes += [path((190, 18), "v132m-12 0h24"), f'<circle cx="{x + 190}" cy="{y + 70}" r="4"/>']
        shapes += [path((182, top + 14), "h16l-8 -14zm0 -14h16", "white") for top in (30, 100)]
        shapes += [
            text(198, 22, "3V3"),
            text(202, 42, "D1"),
            text(202, 112, f"D2 ({network['clamp']} holds both)"),
            text(206, 154, "GND"),
        ]
    return shapes


def pin_table() -> str:
    lines = [
        "# Pins",
        "",
        "Made by `draw.py` from `wiring.toml`.",
        "",
        "| Part | Its pin | Goes to | Header pin |",
        "|---|---|---|---|",
    ]
    for part in parts():
        for index, (pin, target) in enumerate(part["wires"]):
            name = "" if index else f"**{part['name']}** `{part['setting']}`"
            lines.append(f"| {name} | {pin} | {target} | {HEADER.get(target, '')} |")
    lines += ["", "## Input network", "", "One for each of A0 to A3. The ADS1115 allows 10 mA into an input.", ""]
    return "\n".join(lines + network_table()) + "\n"


def picture() -> str:
    """Each of the Pi's signals is a rail down the page, and a dot joins a wire to it."""
    rails = {signal: 30 + _RAIL * index for index, signal in enumerate(HEADER)}
    left, y, shapes = 40 + _RAIL * len(rails), _TOP, []
    for part in parts():
        inner, outer = ([wire for wire in part["wires"] if (wire[1] in HEADER) == own] for own in (True, False))
        height = _ROW * (max(len(inner), len(outer)) + 1) + 12
        shapes.append(f'<rect x="{left}" y="{y}" width="230" height="{height}" rx="6" fill="#eef4fa" stroke="#345"/>')
        shapes.append(f'<text x="{left + 8}" y="{y + 16}" font-weight="bold">{escape(part["name"])}</text>')
        for row, (pin, signal) in enumerate(inner, 2):
            at, colour = y + _ROW * row, _COLOURS.get(signal, "#0072b2")
            shapes.append(f'<path d="M{rails[signal]} {at}H{left}" stroke="{colour}"/>')
            shapes.append(f'<circle cx="{rails[signal]}" cy="{at}" r="4" fill="{colour}"/>')
            shapes.append(f'<text x="{left + 8}" y="{at + 4}">{escape(pin)}</text>')
        for row, (pin, target) in enumerate(outer, 2):
            at = y + _ROW * row
            shapes.append(f'<text x="{left + 222}" y="{at + 4}" text-anchor="end">{escape(pin)}</text>')
            shapes.append(f'<path d="M{left + 230} {at}h30" stroke="#009e73"/>')
            shapes.append(f'<text x="{left + 266}" y="{at + 4}">{escape(target)}</text>')
        y += height + 12
    for signal, x in rails.items():
        shapes.append(f'<path d="M{x} {_TOP - 8}V{y}" stroke="{_COLOURS.get(signal, "#0072b2")}" stroke-width="2"/>')
        shapes.append(
            f'<text transform="translate({x + 4} {_TOP - 14}) rotate(-90)">{signal}, pin {HEADER[signal]}</text>'
        )
    for index, network in enumerate(networks()):
        shapes += network_picture(network, 30 + 480 * index, y + 40)
    size = f'width="{left + 570}" height="{y + 235}"'
    start = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12">'
    title = f'<text x="{left}" y="70" font-size="16">Raspberry Pi header on the left. Only a dot is a joint.</text>'
    return "\n".join([start, f'<rect {size} fill="white"/>', title, *shapes, "</svg>"]) + "\n"


if __name__ == "__main__":
    (HERE / "pins.md").write_text(pin_table(), encoding="utf-8")
    (HERE / "wiring.svg").write_text(picture(), encoding="utf-8")
