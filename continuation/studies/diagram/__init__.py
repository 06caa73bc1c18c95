"""The whole diagram, over one parameter or two."""
