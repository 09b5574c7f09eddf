"""Prints a benchmark's figures beside their targets."""


class Figures:
    """End a benchmark with `sys.exit(figures.missed > 0)`."""

    def __init__(self, title):
        self.missed = 0
        print(f"\n{title}", flush=True)

    def show(self, name, value, unit="", at_most=None, at_least=None):
        holds = (at_most is None or value <= at_most) and (at_least is None or value >= at_least)
        self.missed += not holds
        target = f"at most {at_most}" if at_most is not None else f"at least {at_least}" if at_least is not None else ""
        print(f"  {name:<62} {value:>10.4g} {unit:<6} {target}{'' if holds else '  MISSED'}".rstrip(), flush=True)
