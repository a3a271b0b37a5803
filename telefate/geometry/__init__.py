"""Stations, site, exits, creeks and distances."""
