"""Register-level chips on emulated buses, and a site to light them. It runs on MicroPython too."""
