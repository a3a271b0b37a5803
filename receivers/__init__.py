"""One profile per log format."""
