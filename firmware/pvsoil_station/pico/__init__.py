"""MicroPython adapters for a Raspberry Pi Pico W. `main.run()` starts the station."""

import gc

if hasattr(gc, "threshold"):
    gc.threshold(8192)  # set before the rest loads: collecting early keeps the heap from breaking into small gaps
