"""The search for all equilibria: by intervals where they settle it, else from many starts."""
