"""Reaches stations through the broker: commands to them, and watching them."""
