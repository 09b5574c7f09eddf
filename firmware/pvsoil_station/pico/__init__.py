"""MicroPython adapters for a Raspberry Pi Pico W. `main.run()` starts the station."""
