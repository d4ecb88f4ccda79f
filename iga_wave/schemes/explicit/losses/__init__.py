"""Robin sides, PMLs, and walls and media that depend on frequency, at the nodes."""
