"""Models of encounter histories."""
