"""What the commands do alike: gather their options, and read one star's files."""

import argparse
import sys
from collections.abc import Callable
from typing import Any

from .._io.archives.choosing.columns import Choices
from .._io.archives.joining import Joined, join
from .._io.archives.reader import read_each
from .._io.archives.report import Reading
from .._periodogram.search import ALL_OPTIONS
from .._templates.library import LIBRARY


def options_of(arguments: argparse.Namespace) -> dict[str, Any]:
    """The arguments that `find_period` takes too."""
    options = {k: value for k, value in vars(arguments).items() if k in ALL_OPTIONS}
    options["weights"] = dict(options.get("weights") or ()) or None
    # "none" is for a file that states its own clock.
    systems = [None if x == "none" else x for x in options.get("time_system") or [None]]
    options["time_system"] = systems if len(systems) > 1 else systems[0]
    return options | {"band_map": dict(options.get("band_map", ()))}


def template_of(arguments: argparse.Namespace) -> Any:
    """Library names may be joined by commas, which a file's name may hold too."""
    names = (arguments.template or "").split(",")
    return names if len(names) > 1 and set(names) <= set(LIBRARY) else arguments.template


def note(text: str) -> None:
    """Tell the user, apart from the results."""
    print(text, file=sys.stderr)


def read_files(
    arguments: argparse.Namespace,
    choices: Choices,
    tell: Callable[[str, Reading], None] | None = None,
) -> Joined:
    """`tell` says what was read from a file. By default, that is a note."""
    readings = read_each(arguments.files, choices)
    for path, reading in readings.items():
        if tell:
            tell(path, reading)
        else:
            note(f"{path}: {reading}")
    joined = join(readings, getattr(arguments, "coordinates", None))
    for text in joined.meta["notes"] if len(readings) > 1 else ():
        note(text)
    return joined
