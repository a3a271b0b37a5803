"""The study file and its tables, typed and checked."""
