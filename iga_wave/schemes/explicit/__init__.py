"""The explicit scheme, in nodal bases in which every mass is a diagonal.

    The operator and the step, in plain NumPy       plain.py
    The nodal bases, and the gradient G             bases/
    The weights m and N                             medium.py
    The tuned product with K = m EᵀGᵀNGE            product/
    Robin sides, PMLs and relaxation                losses/
    The CFL limit, and the size of the steps        spectrum.py, pace.py
    The time steps                                  steps/

`system.py` builds all this for one problem, and `wave.py` is the solver that users call.
"""
