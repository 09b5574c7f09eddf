"""Firmware of the pvsoil station."""

__version__ = "0.1.0"
