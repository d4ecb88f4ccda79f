"""The product with K by tuned kernels, and the tables that they read. Start at `operator.py`."""
