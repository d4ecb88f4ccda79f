"""The wave problem: its data, states and runs."""
