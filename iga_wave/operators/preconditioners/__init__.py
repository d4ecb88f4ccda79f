"""Approximate inverses of S = M + τC + τ²GᵀM₂G, from a Kronecker model of each patch."""
