"""The models that suit a study, fitted to each scenario."""
