"""Gmsh's meshes as patches.

`gmsh_file` parses a file, and `elements` knows the nodes and the map of each type of element.
`blocks` finds the structured blocks of the mesh, and `patches` makes one patch of each.
"""
