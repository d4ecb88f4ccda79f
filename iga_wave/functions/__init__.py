"""Users' functions of position and time, and their checked values."""
