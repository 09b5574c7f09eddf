"""Numbers on the command line."""

import argparse
from collections.abc import Callable


def between(low: float, high: float, kind: Callable[[str], float] = float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not low <= kind(text) <= high:
            raise argparse.ArgumentTypeError(f"{text} is out of range: give a number from {low:g} to {high:g}")
        return kind(text)

    return number
