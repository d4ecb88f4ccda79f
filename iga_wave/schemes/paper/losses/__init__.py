"""Damping, and media and walls that depend on frequency, in the paper's scheme."""
