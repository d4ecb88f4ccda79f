"""Univariate splines and quadrature."""
