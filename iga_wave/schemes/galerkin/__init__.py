"""The standard mixed Galerkin scheme, on nutils."""
