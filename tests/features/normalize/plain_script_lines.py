"""Eqs. 7 to 10 of the line-member paper and its refinement, as printed: the oracle for the compiled trellis.

Lines are numbered 1 (top) to 4 (bottom). A point that the refinement leaves out gets 0.
"""

from math import inf

LINES = range(4)


def first_least(values):
    """The argmin, which is the first of those that differ only by rounding."""
    least = min(values)
    return next(index for index, value in enumerate(values) if value <= least + 1e-7)


def moved(heights, line, y):
    return [y if other == line else height for other, height in enumerate(heights)]


def in_order(c):
    return c[0] > c[1] > c[2] > c[3]  # Eq. 10


def line_assignment(ys, start):
    if not ys:
        return []
    # Eq. 7
    nodes = [moved(start, k, ys[0]) for k in LINES]
    metric = [abs(start[k] - ys[0]) if in_order(nodes[k]) else inf for k in LINES]
    psi = []
    # Eq. 8
    for y in ys[1:]:
        totals = [
            [metric[j] + abs(nodes[j][k] - y) if in_order(moved(nodes[j], k, y)) else inf for j in LINES]
            for k in LINES
        ]
        psi.append([first_least(totals[k]) for k in LINES])
        metric = [totals[k][psi[-1][k]] for k in LINES]
        nodes = [moved(nodes[psi[-1][k]], k, y) for k in LINES]
    # Eq. 9
    lines = [first_least(metric)]
    for back in reversed(psi):
        lines.append(back[lines[-1]])
    return [line + 1 for line in reversed(lines)]


def refined_assignment(heights, start, main):
    """The same arguments and result as `pyhwr.features.normalize.script_lines.assign_lines`."""
    heights, start = [float(y) for y in heights], [float(y) for y in start]
    points = list(range(len(heights)))
    while True:
        candidates = [points, *(points[:i] + points[i + 1 :] for i in range(len(points)))]
        on_main = [line_assignment([heights[n] for n in kept], start).count(main) for kept in candidates]
        best = on_main.index(max(on_main))
        if best == 0:
            break
        points = candidates[best]
    lines = dict(zip(points, line_assignment([heights[n] for n in points], start), strict=True))
    return [lines.get(n, 0) for n in range(len(heights))]
