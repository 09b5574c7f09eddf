"""Puts a message that was written for a terminal into the page's own words."""

import re

from markupsafe import Markup, escape

BUTTONS = {
    "wash_ref": "Washed the reference",
    "wash_array": "Washed the array",
    "wash_both": "Washed both cells",
    "calibrate": "Calibrate",
}
RATIO_ONLY_BUTTONS = {"wash_array": "Washed the array", "wash_both": "Washed the sensor"}
INSIST = "Count it whatever the readings say"
_FIGURES = {
    "sr": "the estimate",
    "sr_measured": "the measured ratio",
    "sr_pmax": "the power ratio",
    "k": "the calibration",
    "uncalibrated": "uncalibrated",
}


def prose(message: str, buttons: dict[str, str] = BUTTONS) -> Markup:
    """Events go by the names of their buttons. Commands and settings stay as they are, set as code."""

    def word(found: re.Match[str]) -> str:
        start, name = found[1] or "", found[2]
        if name in buttons:
            return f"{start}“{buttons[name]}”"
        if name in _FIGURES:
            return start + (_FIGURES[name].capitalize() if start else _FIGURES[name])
        return f"{start}<code>{name}</code>"

    text = str(escape(message)).replace("no `sr`", "no estimate")
    text = re.sub(r",? (?:with|add) `?--force`?", f", tick “{INSIST}”", text).replace("again, tick", "again, and tick")
    text = re.sub(r"(\. )?`([^`]+)`", word, text)
    return Markup(re.sub(r"\d{4}-\d\d-\d\d", r"<time>\g<0></time>", text))
