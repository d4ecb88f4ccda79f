"""The implicit scheme of Bressan, Buffa, Kushova and Vázquez, in the order of the paper.

    X¹ and X², mapped by the Piola transform        spaces/patch.py
    π and πᶜ, and from them Π¹ and Π²               projectors/, spaces/projection.py
    M and M₂                                        mass.py
    D                                               divergence.py
    Θ, the matrix of v ↦ Π¹(c v), and G = DΘ        theta.py
    M v′ = -GᵀM₂φ and φ′ = Gv                       system.py
    A Crank–Nicolson step                           stepper.py
    Its matrix S = M + τ²ΘᵀAΘ                       shifted.py
    The time loop, and the energy                   marching.py

All schemes share the spaces and the projectors, so those lie outside this folder. `wave.py` puts
the parts together. The other files add to the paper: sides with data, several patches, losses,
PMLs, linear solvers and the frequency domain.
"""
