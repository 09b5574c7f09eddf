"""Makes pins.md and wiring.svg from wiring.toml."""

import tomllib
from html import escape
from pathlib import Path
from typing import Any

HERE = Path(__file__).parent
# The position of each signal on the Pi's 40-pin header
HEADER = {"3V3": 1, "GND": 6, "GPIO2": 3, "GPIO3": 5, "GPIO11": 23, "GPIO9": 21, "GPIO10": 19, "GPIO5": 29}
HEADER |= {"GPIO6": 31, "GPIO17": 11, "GPIO27": 13, "GPIO22": 15, "GPIO23": 16}
_COLOURS = {"3V3": "#d55e00", "GND": "#000000"}
_ROW, _RAIL, _TOP = 18, 24, 130


def parts() -> list[dict[str, Any]]:
    return list(tomllib.loads((HERE / "wiring.toml").read_text(encoding="utf-8"))["parts"])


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
    return "\n".join(lines) + "\n"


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
    size = f'width="{left + 530}" height="{y + 10}"'
    start = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12">'
    title = f'<text x="{left}" y="70" font-size="16">Raspberry Pi header on the left. Only a dot is a joint.</text>'
    return "\n".join([start, f'<rect {size} fill="white"/>', title, *shapes, "</svg>"]) + "\n"


if __name__ == "__main__":
    (HERE / "pins.md").write_text(pin_table(), encoding="utf-8")
    (HERE / "wiring.svg").write_text(picture(), encoding="utf-8")
