"""Sizes past which a model is refused at once. All are far above real use."""

FILE_BYTES = 64 * 2**20
STATES = 200_000
STATEMENTS = 1_000_000  # of an XPPAUT file, with its arrays written out
NESTING = 100  # brackets, calls and powers inside one another, or functions calling functions
OPERATIONS = 5_000_000  # that function calls and delayed quantities add when written out
DELAYS = 1_000
ELIMINATION = 300_000  # steps in the search for conservation laws; then only the plain sum is tried
ELEMENTS = 2_000_000  # of an SBML file
ELEMENT_NESTING = 1_000  # long sums are written as nested pairs
WORD = 10_000  # characters of a name or number in MathML
TABLE = 100_000  # points of an XPPAUT table
BESSEL_ORDER = 20  # past this, the series lose too many digits
TRACED = 1_000_000  # operations of a Python function
