"""The assumptions behind the rates, each tested on the study itself."""
