"""Times `etcs.decode` beside a plain Python bit reader. docs/performance.md has the method."""

import statistics
import sys
import time
from collections.abc import Callable

import etcs_radio as etcs

TARGET = 100_000
ROUNDS = 21
CALLS = 5_000

# The widths of the fields, from Subset-026 chapters 7 and 8.
HEADER = (("NID_MESSAGE", 8), ("L_MESSAGE", 10), ("T_TRAIN", 32), ("NID_ENGINE", 24))
POSITION = (
    ("NID_PACKET", 8),
    ("L_PACKET", 13),
    ("Q_SCALE", 2),
    ("NID_LRBG", 24),
    ("D_LRBG", 15),
    ("Q_DIRLRBG", 2),
    ("Q_DLRBG", 2),
    ("L_DOUBTOVER", 15),
    ("L_DOUBTUNDER", 15),
    ("Q_LENGTH", 2),
    ("V_TRAIN", 7),
    ("Q_DIRTRAIN", 2),
    ("M_MODE", 4),
    ("M_LEVEL", 3),
)
LAYOUT = HEADER + POSITION

REPORT = etcs.encode("136 T_TRAIN=4711 NID_ENGINE=1001 P0 NID_LRBG=16394 D_LRBG=250 V_TRAIN=16")
AUTHORITY = etcs.encode("3 P15 P21 P27")


def plain(octets: bytes) -> dict[str, int]:
    """Reads this one layout, with none of the standard's options and no checks."""
    number, left = int.from_bytes(octets, "big"), len(octets) * 8
    values = {}
    for name, width in LAYOUT:
        left -= width
        values[name] = number >> left & (1 << width) - 1
    return values


def every_field(octets: bytes) -> dict[str, int]:
    return {field.name: field.value for field in etcs.decode(octets).fields}


def rate(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    for _ in range(CALLS):
        work()
    return CALLS / (time.perf_counter() - start)


def main() -> int:
    if plain(REPORT) != every_field(REPORT):
        sys.exit("the two readers disagree")
    as_hex = REPORT.hex()
    parts: dict[str, Callable[[], object]] = {
        "plain Python, 136": lambda: plain(REPORT),
        "decode, 136": lambda: etcs.decode(REPORT),
        "decode, 136 as hex": lambda: etcs.decode(as_hex),
        "decode, 136, one field": lambda: etcs.decode(REPORT)["M_MODE"],
        "decode, 136, findings": lambda: etcs.decode(REPORT).findings,
        "decode, 136, every field": lambda: every_field(REPORT),
        "decode, 3": lambda: etcs.decode(AUTHORITY),
    }
    # In turns, so that a busy moment of the machine hits all parts alike.
    rounds = [[rate(work) for work in parts.values()] for _ in range(ROUNDS)]
    print(f"{'':26}{'messages/s':>12}{'times plain':>13}")
    missed = False
    for index, name in enumerate(parts):
        median = statistics.median(rates[index] for rates in rounds)
        ratio = statistics.median(rates[index] / rates[0] for rates in rounds)
        is_short = name.startswith("decode") and median < TARGET
        print(f"{name:26}{median:12,.0f}{ratio:13.1f}{'  below the target' if is_short else ''}")
        missed |= is_short
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
