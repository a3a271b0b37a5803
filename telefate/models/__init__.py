"""One likelihood engine and its models: arrays in, results out."""
