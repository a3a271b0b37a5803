"""Movement and mortality from tags recovered in several areas."""
