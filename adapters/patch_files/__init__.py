"""Files that hold NURBS patches, with one module for each format."""
