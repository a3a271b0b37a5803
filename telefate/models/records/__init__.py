"""A hidden Markov model of each fish's own record of detections."""
