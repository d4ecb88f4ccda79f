"""The explicit scheme: y′ = -DᵀM₂φ and φ′ = D N y, with N = P M̂⁻¹ M_A M̂⁻¹ Pᵀ."""
