"""Maps from parametric boxes to the physical domain."""
