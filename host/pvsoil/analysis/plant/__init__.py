"""Adds up the stations of one plant, each of which stands for a block of it."""
