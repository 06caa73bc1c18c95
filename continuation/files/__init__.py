"""Results in files: HDF5, and the formats of other programs."""
