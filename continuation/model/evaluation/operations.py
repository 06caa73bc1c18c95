"""The elementary operations of graphs and tapes.

Besides the usual ones:
    GATE(a, b)       0 where a is 0, even if b is infinite; a*b elsewhere
    SIGN(g, mode)    the sign of g, or `mode` where that is not NaN: a switch that can be locked
    SELECT(c, a, b)  a where c > 0, b elsewhere
    EXPREL(u, k)     the k-th derivative of (exp(u) - 1)/u, which is ∫ s^k exp(u s) ds over [0, 1]
    SINC(u, k)       the k-th derivative of sin(u)/u
"""

ADD, SUB, MUL, DIV, NEG, POW, GATE, SIGN, SELECT = range(9)
EXP, LOG, LOG1P, SQRT, SIN, COS, TAN, SINH, COSH, TANH = range(9, 19)
ASIN, ACOS, ATAN, ATAN2, ASINH, ERF, ERFC, FLOOR, EXPREL, SINC = range(19, 29)
CONSTANT, INPUT = 100, 101  # leaves of a graph; a tape keeps them in registers
