"""Flat drawings as patches.

`dxf` and `cad` read the curves of a file as `edges`. Then `domain` calls the stages in order:

1. `edges` finds the plane of the drawing.
2. `sewing` joins the edges into a graph, and `gaps` closes what is left open.
3. `regions` finds the regions that the graph encloses.
4. `iga_wave.outlines` fills those that are material with patches.
"""
