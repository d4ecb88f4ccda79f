"""What a user states of a problem, and the checks of it, whichever scheme solves it."""
