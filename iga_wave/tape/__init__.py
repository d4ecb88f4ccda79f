"""Lists of operations on fixed arrays, which one compiled loop plays without Python.

A `Tape` is recorded once, by the functions of `operations` and `weighted`, and played for any
number of time steps. One compilation serves every dimension, degree and number of patches.
"""
