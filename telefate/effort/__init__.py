"""When and where anyone listened."""
