"""SBML levels 2 and 3, translated into the model language."""
