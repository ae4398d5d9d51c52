"""Run the benchmarks: ``python -m benchmarks``, or ``python -m benchmarks float`` for the rows that say "float"."""

import platform
import sys

from benchmarks import calendar_time, checking, community, course, final_size, fitting, groups, limits, network, scaling
from benchmarks.measure import Alone, Race

PARTS = (final_size, groups, community, network, course, calendar_time, limits, checking, fitting, scaling)
ROWS = [row for part in PARTS for row in part.ROWS]


def main(words: list[str]) -> None:
    chosen = [row for row in ROWS if all(word.lower() in row.work.lower() for word in words)]
    print(f"Python {platform.python_version()} on {platform.machine()}")
    for kind in (Race, Alone):
        if rows := [row for row in chosen if isinstance(row, kind)]:
            print(f"\n| {' | '.join(kind.COLUMNS)} |\n|{' --- |' * len(kind.COLUMNS)}")
            for row in rows:
                print(f"| {' | '.join(row.measure())} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
