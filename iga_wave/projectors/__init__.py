"""Univariate commuting quasi-interpolants."""
