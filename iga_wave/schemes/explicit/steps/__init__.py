"""The two time integrators, and the loop that gathers their records."""
