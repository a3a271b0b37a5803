"""A study handed over to other programs."""
