"""Maps from a parametric box to the physical domain, and functions on them."""
