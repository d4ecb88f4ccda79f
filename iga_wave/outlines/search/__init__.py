"""The search for quadrilaterals that fill a network of strokes.

`layout` drives it. A start is the `triangulation` of some points of a `grid`. The rest is compiled:
`annealing` tries random `moves` on the `cells`, with a `relaxation` of the vertices after each,
and keeps those that lower the `cost`, which follows from the cells' `shapes`.
"""
