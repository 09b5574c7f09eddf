"""The station's logic, in the subset of Python that MicroPython runs. Clock, sensors, files and network are passed in.

MicroPython has no `typing`, so annotations that need it are strings and their imports sit under `TYPE_CHECKING`.
"""
