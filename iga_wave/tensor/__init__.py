"""Tensor-product operators and the compiled kernels behind them."""
