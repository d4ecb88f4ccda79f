"""STEP, IGES and BREP files, which Gmsh's geometry kernel reads.

`shapes` hands a file to the `kernel`, and asks it for the faces and for the `edge_curves`. The
kernel reports no unit and few names, so `step` and `iges` find those in the text.
"""
