"""The linearised collocation equations of a chain, solved at a cost linear in the intervals.

Interval i holds values v₀ at its start and v₁..v_m at its Gauss points, and lasts hᵢ:

    Σⱼ D_cj δvⱼ - hᵢ (J_c δv_c + f_c δℓ_s(i) + P_c δp) = r_c        c = 1..m
    δv₀(i+1) - Σⱼ eⱼ δvⱼ = Σⱼ eⱼ vⱼ - v₀(i+1)

where ℓ_s is the logarithm of the duration of the segment s, and v₀(N) is the end of the chain. Some
dense rows (borders) and the closing conditions complete the system. `condense` eliminates the Gauss
values, `fold_chain` the mesh values but the first and the last, which leaves a small dense system,
and `unfold` substitutes back. The interval is always the last index.

A *response* has the columns: δv₀ (n of them), δℓ, δp (one for each free parameter), constant.
"""

import math

import numpy as np

from continuation.arrays import Floats, Integers
from continuation.jit import kernel
from continuation.linalg.lanes import LANES, add_multiple, multiply, subtract_product

_RESCALE = 1e100  # a product of pivots is kept between this and its inverse, far from overflow


@kernel
def residuals(
    values: Floats, registers: Floats, outputs: Integers, durations: Floats, slopes: Floats,
    out: Floats,
) -> None:  # fmt: skip
    """r_c = h f(v_c) - Σⱼ D_cj (vⱼ - v₀), into out[:, 1:]; registers[outputs[k]] holds f_k."""
    states, nodes, count = values.shape
    for k in range(states):
        f = outputs[k]
        for c in range(1, nodes):
            for i in range(count):
                out[k, c, i] = durations[i] * registers[f, c, i]
            for j in range(1, nodes):
                slope = slopes[c, j]
                for i in range(count):
                    out[k, c, i] -= slope * (values[k, j, i] - values[k, 0, i])


@kernel
def _eliminate(work: Floats, size: int, width: int) -> None:
    """Solve eight systems [A | B] in place; row r, column c of them all is work[r*width + c].

    There is no pivoting, so that all eight take the same path. D has positive principal minors,
    and a pivot is small only where an interval is too long for a growing solution.
    """
    for pivot in range(size):
        top = pivot * width
        for lane in range(LANES):
            work[top + pivot, lane] = 1.0 / work[top + pivot, lane]
        for column in range(pivot + 1, width):
            multiply(work, top + column, top + pivot)
        for row in range((pivot + 1) * width, size * width, width):
            idle = 0
            while idle < LANES and work[row + pivot, idle] == 0.0:
                idle += 1
            if idle < LANES:
                for column in range(pivot + 1, width):
                    subtract_product(work, row + column, row + pivot, top + column)
    for pivot in range(size - 1, 0, -1):
        for row in range(0, pivot * width, width):
            for column in range(size, width):
                subtract_product(work, row + column, row + pivot, pivot * width + column)


@kernel
def condense(
    registers: Floats, outputs: Integers, rows: Integers, columns: Integers, durations: Floats,
    slopes: Floats, forcing: Floats, work: Floats, response: Floats,
) -> float:  # fmt: skip
    """response[k, c, :, i]: how the Gauss values of each interval depend on what is left.

    registers[outputs[n + e]] holds the entry (rows[e], columns[e]) of the Jacobian [J | P].
    The result is the sign of the determinant of what was eliminated.
    """
    states, nodes, sides, count = response.shape
    degree = nodes - 1
    size = states * degree
    width = size + sides
    flat, negative = work.ravel(), 0
    for fresh in range(0, count, LANES):
        first = max(0, min(fresh, count - LANES))  # the last eight overlap the eight before
        used = min(LANES, count)
        for index in range(len(flat)):
            flat[index] = 0.0
        for k in range(states):
            f = outputs[k]
            for c in range(1, nodes):
                row = (k * degree + c - 1) * width
                for j in range(nodes):
                    place = row + (k * degree + j - 1 if j else size + k)
                    entry = slopes[c, j] if j else -slopes[c, 0]
                    for lane in range(LANES):
                        work[place, lane] = entry
                for lane in range(used):
                    i = np.uint64(first + lane)
                    work[row + size + states, lane] = durations[i] * registers[f, c, i]
                    work[row + width - 1, lane] = forcing[k, c, i]
        for e in range(len(rows)):
            source, sign = outputs[states + e], -1.0 if columns[e] < states else 1.0
            for c in range(1, nodes):
                place = columns[e] * degree + c - 1 if sign < 0 else size + columns[e] + 1
                place += (rows[e] * degree + c - 1) * width
                for lane in range(used):
                    i = np.uint64(first + lane)
                    work[place, lane] += sign * durations[i] * registers[source, c, i]
        _eliminate(work, size, width)
        for pivot in range(size):
            for lane in range(fresh - first, used):
                negative += work[pivot * width + pivot, lane] < 0.0
        for k in range(states):
            for c in range(1, nodes):
                for side in range(sides):
                    place = (k * degree + c - 1) * width + size + side
                    for lane in range(used):
                        response[k, c, side, np.uint64(first + lane)] = work[place, lane]
    return -1.0 if negative % 2 else 1.0


@kernel
def contract(
    values: Floats, response: Floats, ends: Floats, phase: Floats, normals: Floats, last: Floats,
    transfer: Floats, borders: Floats,
) -> None:  # fmt: skip
    """The responses of each interval's last value (`transfer`) and of its share of the borders.

    The first border is `phase`, shaped like the values; the others begin the rows of `normals`.
    response[k, 0] must be the k-th unit row.
    """
    states, nodes, sides, count = response.shape
    for flat in (transfer.ravel(), borders.ravel()):
        for index in range(len(flat)):
            flat[index] = 0.0
    for k in range(states):
        for j in range(nodes):
            end, start = ends[j], (k * nodes + j) * count
            for side in range(sides):
                for i in range(count):
                    transfer[k, side, i] += end * response[k, j, side, i]
                    borders[0, side, i] += phase[k, j, i] * response[k, j, side, i]
                for b in range(len(normals)):
                    for i in range(count):
                        normal = normals[b, np.uint64(start + i)]
                        borders[b + 1, side, i] += normal * response[k, j, side, i]
            for i in range(count):
                transfer[k, sides - 1, i] += end * (values[k, j, i] - values[k, 0, i])
        for i in range(count):
            following = values[k, 0, i + 1] if i + 1 < count else last[k]
            transfer[k, sides - 1, i] += values[k, 0, i] - following


@kernel
def _reflect(w: Floats, k: int, rows: int) -> float:
    """Clear column k below its diagonal by a Householder reflection, and give the new pivot.

    The width of w is a multiple of eight, and its row after the first `rows` is scratch.
    """
    norm, width = 0.0, w.shape[1]
    for row in range(k, rows):
        norm += w[row, k] * w[row, k]
    head = w[k, k]
    pivot = -math.copysign(math.sqrt(norm), head)
    inverse = 1.0 / (pivot * (head - pivot))
    for start in range(0, width, LANES):
        dots = rows * width + start
        add_multiple(w, dots, dots, -1.0)
        for row in range(k, rows):
            add_multiple(w, dots, row * width + start, w[row, k] if row > k else head - pivot)
    for row in range(k, rows):
        entry = (w[row, k] if row > k else head - pivot) * inverse
        for start in range(0, width, LANES):
            add_multiple(w, row * width + start, rows * width + start, entry)
    return pivot


@kernel
def fold_chain(
    transfer: Floats, borders: Floats, closing: Floats, scale: Floats, segment: Integers,
    window: Integers, tail: Floats, saved: Floats, small: Floats,
) -> tuple[float, float]:  # fmt: skip
    """Eliminate the mesh values 1..N-1, in units of `scale`, by Householder reflections.

    Gaussian elimination can grow exponentially on this structure. The borders take part in the
    reflections, since on a canard the rest is singular without them; so that rows stay short, each
    only records how much it holds of what is left of each border. `tail` holds the borders' own
    part in (δℓ, δp, 1), and is added to; the first border counts towards the row window[i].

    `small` receives the system in (δv₀(0), δv₀(N), δℓ, δp), with one right side for the residual
    and one for each normal, which are the last borders. The result is the sign and logarithm of
    the determinant of what was eliminated.
    """
    n, sides, count = transfer.shape
    bordered, extras = len(tail), tail.shape[1] - 1
    pins, held = bordered + 1 - len(borders), 3 * n + extras + 1
    # Columns: this mesh value, the next, the first, the extras, 1, the borders held.
    # Rows: those carried along, this interval's, the borders.
    rows, width = 2 * n + bordered, held + bordered
    w = np.zeros((rows + 1, width + -width % LANES))
    for b in range(bordered):
        w[2 * n + b, held + b] = 1.0
    sign, size, exponent = 1.0, 1.0, 0.0
    for i in range(count):
        here, after = (0 if i else 2 * n), min(i + 1, count - 1)
        for kind in range(len(borders)):
            b = pins + kind - 1 if kind else window[i]
            for k in range(n):
                entry = borders[kind, k, i] * scale[k, i]
                for row in range(rows):
                    w[row, here + k] += w[row, held + b] * entry
            for side in range(n, sides):
                tail[b, pins + side - n - 1 if side > n else segment[i]] += borders[kind, side, i]
        for k in range(n):
            factor, w[n + k, n + k] = -1.0 / scale[k, after], 1.0
            for side in range(n):
                w[n + k, here + side] = factor * transfer[k, side, i] * scale[side, i]
            for side in range(n, sides):
                column = pins + side - n - 1 if side > n else segment[i]
                w[n + k, 3 * n + column] = factor * transfer[k, side, i]
        for k in range(n if i else 0):
            pivot = _reflect(w, k, rows)
            for column in range(width):
                saved[i, k, column] = w[k, column]
            saved[i, k, k] = 1.0 / pivot
            sign, size = (sign if pivot < 0.0 else -sign), size * abs(pivot)
            if not 1 / _RESCALE < size < _RESCALE:
                size, exponent = 1.0, exponent + math.log(size)
        for k in range(n):
            for column in range(width):
                w[k, column], w[n + k, column] = w[n + k, column], 0.0
        for row in range(rows):
            for k in range(n):
                w[row, k], w[row, n + k] = w[row, n + k], 0.0
    order = 2 * n + extras
    normals = small.shape[1] - order - 1
    for k in range(n + bordered):
        row = k if k < n else n + k
        for column in range(n):
            small[k, column], small[k, n + column] = w[row, 2 * n + column], w[row, column]
        for column in range(extras + 1):
            entry = w[row, 3 * n + column]
            for b in range(bordered):
                entry += w[row, held + b] * tail[b, column]
            small[k, 2 * n + column] = entry if column < extras else -entry
        for b in range(normals):
            small[k, order + 1 + b] = w[row, held + bordered - normals + b]
    for k in range(len(closing)):
        row, largest = n + bordered + k, 0.0
        for column in range(order):
            unit = scale[column % n, (column // n) * (count - 1)] if column < 2 * n else 1.0
            small[row, column] = closing[k, column] * unit
            largest = max(largest, abs(small[row, column]))
        small[row, order] = -closing[k, order]
        for column in range(order + 1):
            small[row, column] /= largest
    return sign, exponent + math.log(size)


@kernel
def unfold(
    solved: Floats, saved: Floats, tail: Floats, borders: Floats, response: Floats, scale: Floats,
    segment: Integers, window: Integers, out: Floats,
) -> None:  # fmt: skip
    """From the solutions of the small system, one a row, to whole vectors (δv, δℓ, δp)."""
    n, nodes, sides, count = response.shape
    bordered, extras = len(tail), tail.shape[1] - 1
    pins, held = bordered + 1 - len(borders), 3 * n + extras + 1
    known, causes = np.zeros(held + bordered), np.zeros((sides, count))
    for r in range(len(solved)):
        for k in range(extras):
            known[3 * n + k] = solved[r, 2 * n + k]
        known[held - 1] = 0.0 if r else 1.0
        for b in range(bordered):
            known[held + b] = -1.0 if r and b == bordered - len(solved) + r else 0.0
            for column in range(extras + 1):
                known[held + b] += tail[b, column] * known[3 * n + column]
        for k in range(n):
            known[k], known[2 * n + k] = solved[r, n + k], solved[r, k]
            causes[k, 0] = solved[r, k] * scale[k, 0]
        for i in range(count - 1, 0, -1):
            for k in range(n):
                known[n + k] = known[k]
            for k in range(n - 1, -1, -1):
                total = 0.0
                for column in range(len(known) - 1, k, -1):
                    total -= saved[i, k, np.uint64(column)] * known[np.uint64(column)]
                known[k] = total * saved[i, k, k]
                causes[k, i] = known[k] * scale[k, i]
            for kind in range(len(borders)):
                b = held + (pins + kind - 1 if kind else window[i])
                for k in range(n):
                    known[b] += borders[kind, k, i] * causes[k, i]
        for i in range(count):
            causes[n, i] = solved[r, 2 * n + segment[i]]
            for side in range(n + 1, sides - 1):
                causes[side, i] = solved[r, n + pins + side - 1]
            causes[sides - 1, i] = 0.0 if r else 1.0
        for k in range(n):
            for j in range(nodes):
                start = (k * nodes + j) * count
                for i in range(count):
                    out[r, np.uint64(start + i)] = 0.0
                for side in range(sides):
                    for i in range(count):
                        out[r, np.uint64(start + i)] += response[k, j, side, i] * causes[side, i]
        for k in range(extras):
            out[r, n * nodes * count + k] = solved[r, 2 * n + k]
