"""The firmware on emulated chips, fed by a modelled site (the demo) or by a recording (replay)."""
