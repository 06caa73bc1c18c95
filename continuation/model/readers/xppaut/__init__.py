"""XPPAUT's `.ode` files, translated into the model language."""
