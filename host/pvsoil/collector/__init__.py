"""Hears the stations, stores what they send, and acknowledges it. A second process aggregates and raises alerts."""
