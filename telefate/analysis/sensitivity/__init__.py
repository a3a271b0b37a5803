"""How far the rates depend on the fates: shares of lost fish, thresholds, single fish."""
