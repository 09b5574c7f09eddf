"""Stations that are not there: replayed recordings, the demo, and campaigns with a known answer."""
