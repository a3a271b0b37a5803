"""Receiver logs to residences."""
