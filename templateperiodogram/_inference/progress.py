"""A progress bar."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_WIDTH = 30


@contextmanager
def progress_bar(total: int, *, show: bool) -> Iterator[Callable[[float], None]]:
    """A function that shows on stderr how much of `total` is done.

    Astropy's bar is silent except on a terminal, even where a user has asked for it.
    """
    shown = -1

    def report(done: float) -> None:
        nonlocal shown
        percent = int(100 * done / max(total, 1))
        if show and percent > shown:
            shown = percent
            bar = "=" * (_WIDTH * percent // 100)
            print(f"\r|{bar:{_WIDTH}}| {percent:3}%", end="", file=sys.stderr, flush=True)

    report(0)
    try:
        yield report
    finally:
        if show:
            print(file=sys.stderr)
