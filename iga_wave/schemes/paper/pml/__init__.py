"""Perfectly matched layers (PML) in the paper's scheme."""
