"""Study design: how precise a study would be, before any fish is tagged."""
