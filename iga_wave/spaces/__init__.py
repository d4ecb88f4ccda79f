"""The spline de Rham spaces, their fields and the projections into them."""
