"""A simulated lake, in which every tag has a position and realism is switched on by name."""
