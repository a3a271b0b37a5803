"""One file per fate rule set."""
