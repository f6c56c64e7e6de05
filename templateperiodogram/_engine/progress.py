"""Show progress: a bar on a terminal, a widget in a notebook, and lines in a log."""

import functools
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from typing import Any

_SECONDS_BETWEEN_LINES = 60


def progress_bar(
    total: int, *, show: bool, unit: str | None = None, done: int = 0
) -> AbstractContextManager[Callable[[float], None]]:
    """A function that shows how much of `total` is done, and the time left.

    With a `unit`, such as "stars", it shows their count and rate too. What was `done`
    before the start does not count towards the rate.
    """
    if not show or sys.stderr is None:
        return nullcontext(lambda done: None)
    return _shown(total, unit, done)


@contextmanager
def _shown(total: int, unit: str | None, done: int) -> Iterator[Callable[[float], None]]:
    text = "{elapsed} so far, {remaining} left"
    if unit:
        text = "{n:.0f}/{total}{unit}, {rate_noinv_fmt}, " + text
    options = {"total": total, "initial": done, "unit": f" {unit}", "miniters": 0}
    # Jobs end in bursts, so the mean rate predicts better than the latest does.
    with _bar_class()(**options, smoothing=0, **_style(text)) as bar:
        yield lambda done: bar.update(min(done, total) - bar.n)


def _style(text: str) -> dict[str, Any]:
    if sys.stderr.isatty() or "ipykernel" in sys.modules:
        return {"bar_format": "{l_bar}{bar}| " + text, "dynamic_ncols": True}
    return {
        "bar_format": "{percentage:.0f}%: " + text,
        "file": _Lines(),
        "mininterval": _SECONDS_BETWEEN_LINES,
        "position": 0,
    }


class _Lines:
    """Gives each state of a bar its own line of stderr, since a log cannot be redrawn."""

    def write(self, text: str) -> None:
        if line := text.strip():
            with suppress(OSError):  # A full log is no reason to stop a search.
                print(line, file=sys.stderr, flush=True)


@functools.cache
def _bar_class() -> Any:
    from tqdm import TqdmWarning, std

    # A notebook without ipywidgets gets the text bar, which needs no warning.
    with warnings.catch_warnings(action="ignore", category=TqdmWarning):
        from tqdm.auto import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # Its thread would outlive the search, and make forks unsafe.

    # The default lock would fix the start method of the user's multiprocessing.
    Bar.set_lock(std.TqdmDefaultWriteLock.th_lock)
    return Bar
