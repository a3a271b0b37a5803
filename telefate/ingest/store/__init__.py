"""The detection store: each log is parsed once, and screened in batches."""
