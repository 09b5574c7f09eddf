"""Firmware of the pvsoil station."""

__version__ = "0.2.0"
