"""Mortality from conventional tags that anglers and fishers return."""
