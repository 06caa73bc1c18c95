"""The coefficients that say what a special point does to the solutions near it."""
