"""Evidence, rules, overrides, scenarios and histories."""
