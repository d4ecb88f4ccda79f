"""The matrices of the method, as operators that can also be assembled."""
