"""Keeps each station's results current in the archive, and gives views and exports of them."""
