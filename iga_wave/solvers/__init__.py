"""Linear solvers, eigensolvers and the implicit time integrator."""
