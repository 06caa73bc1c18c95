"""Sizes past which a model is refused at once. All are far above real use."""

FILE_BYTES = 64 * 2**20
STATES = 200_000
NESTING = 100  # brackets, calls and powers inside one another, or functions calling functions
OPERATIONS = 10_000_000  # once every function call is written out
DELAYS = 1_000
