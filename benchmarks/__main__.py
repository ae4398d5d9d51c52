"""Run the benchmarks: ``python -m benchmarks``, or ``python -m benchmarks float`` for the rows that say "float"."""

import platform
import sys

from benchmarks import checking, course, final_size, fitting, limits, scaling
from benchmarks.measure import Alone, Race

ROWS = final_size.ROWS + course.ROWS + limits.ROWS + checking.ROWS + fitting.ROWS + scaling.ROWS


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
