"""Curves of folds, Hopf points and branch points in two parameters."""
