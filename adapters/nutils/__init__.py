"""Geometries from nutils, and bases and fields back into it. These modules import nutils.

`geometry` reads a user's topology. In the other direction, `mesh` makes a topology, which for
several patches is a `joined_topology`; `splines` puts our bases on it; and `export` returns
what `to_nutils` is asked for. `samples` evaluates nutils functions at our points.
"""
