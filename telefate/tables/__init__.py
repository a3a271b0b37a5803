"""People's files to clean frames, and safe writing."""
