"""The elastic code's specification, word for word, in plain Python."""

import itertools
import math
from collections import Counter

NEAR = range(-8, 9)


def hashed(i):
    z = i + 1
    z = (z ^ z >> 16) * 0x85EBCA6B % 2**32
    z = (z ^ z >> 13) * 0xC2B2AE35 % 2**32
    return (z ^ z >> 16) >> 1


def distance(a, period):
    return min(a % period, -a % period)


def closeness(d):
    return max(9 - d, 0) ** 2


def choose_addresses(ones, is_light, lanes):
    rows = len(is_light)
    ring = rows * lanes // 2 if lanes >= 8 else rows * lanes
    table, load, draws = [], [0] * rows, map(hashed, itertools.count())

    harm = Counter()

    def cost(b, column):
        return sum(closeness(abs(d)) * harm[(b + d) % ring] for d in NEAR) + sum(
            128 * max(64 - distance(b - a, ring), 0) + 64 * closeness(distance(b - a, rows))
            for a in column
        )

    def add_harm(a):
        for thin in (column for column in table if len(column) <= 5):
            for e, d in itertools.product(thin, NEAR):
                if (a + d - e) % rows == 0:
                    for f in set(thin) - {e}:
                        harm[(a + d + f - e) % ring] += closeness(abs(d))

    for light, heavy in ones:
        column = []
        harm.clear()
        for kind in [True] * light + [False] * heavy:
            taken = {a % rows for a in column}
            free = [r for r in range(rows) if is_light[r] == kind and r not in taken]
            least = min(load[r] for r in free)
            free = [r for r in free if load[r] == least]
            candidates = [
                free[h % len(free)] + rows * (h // len(free) % lanes)
                for h in itertools.islice(draws, 16 if light + heavy <= 5 else 4)
            ]
            column.append(min(candidates, key=lambda b, column=column: cost(b, column)))
            load[column[-1] % rows] += 1
            add_harm(column[-1])
        table.append(column)
    return table


def encode(x, n, light_weight, kinds):
    k, lanes = len(x), 1
    while 64 * lanes <= k and 96 * lanes <= n:
        lanes *= 2
    rows, classes = math.ceil(n / lanes), math.ceil(k / lanes)

    listed = [(light, heavy) for share, light, heavy in kinds for _ in range(share)]
    ones = [listed[16 * (2 * c + 1) // classes] for c in range(classes)]
    if k % lanes:
        ones[0] = (0, sum(ones[0]))
    count = min(sum(light for light, _ in ones) // light_weight, rows - 4)
    is_light = [
        r >= 2 and (r - 1) * count // (rows - 2) > (r - 2) * count // (rows - 2)
        for r in range(rows)
    ]
    ones = [(min(light, count), min(heavy, rows - count)) for light, heavy in ones]
    table = choose_addresses(ones, is_light, lanes)

    u, bits = [0] * (rows * lanes), iter(x)
    for lane in range(lanes):
        width = classes if lane < k - (classes - 1) * lanes else classes - 1
        stride = next(s for s in itertools.count(3 * width // 8) if math.gcd(s, width) == 1)
        for t in range(width):
            if next(bits):
                for a in table[classes - width + (hashed(lane) + stride * t) % width]:
                    u[(a + rows * lane) % len(u)] ^= 1
    v = itertools.accumulate(u, lambda a, b: a ^ b)
    return [bit for i, bit in enumerate(v) if i % rows or i // rows >= len(u) - n]
