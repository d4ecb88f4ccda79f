"""Linear solvers, eigensolvers and the time integrator."""
