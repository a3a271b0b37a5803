"""The record model in a study: its records, its fit, and what follows from that."""
