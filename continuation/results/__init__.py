"""Points, branches and diagrams: plain data."""
