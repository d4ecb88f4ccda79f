"""The nodal bases of one direction, and the narrow bands between them."""
