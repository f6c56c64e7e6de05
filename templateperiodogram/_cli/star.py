"""What the commands do alike: read one star's files, and check where they will write."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._data.lightcurve import LightCurve
from .._data.photometry import Photometry
from .._io.archives.choosing.columns import Choices
from .._io.archives.declared.names import key
from .._io.archives.reader import read_file
from .._io.archives.report import Reading
from .._io.formats.writing import check_destination
from .._periodogram.search import ALL_OPTIONS
from .._templates.library import LIBRARY


class Star(NamedTuple):
    curve: LightCurve
    meta: dict[str, Any]
    unnamed: list[str]  # bands that are named after their files, which gave them no name


def options_of(arguments: argparse.Namespace) -> dict[str, Any]:
    """The arguments that `find_period` takes too."""
    options = {k: value for k, value in vars(arguments).items() if k in ALL_OPTIONS}
    options["weights"] = dict(options.get("weights") or ()) or None
    return options | {"band_map": dict(options.get("band_map", ()))}


def template_of(arguments: argparse.Namespace) -> Any:
    """Library names may be joined by commas, which a file's name may hold too."""
    names = (arguments.template or "").split(",")
    return names if len(names) > 1 and set(names) <= set(LIBRARY) else arguments.template


def check_output(path: str, arguments: argparse.Namespace) -> None:
    target = check_destination(path)
    inputs = [
        Path(name)
        for name in (*arguments.files, getattr(arguments, "template", None) or "")
    ]
    if target.exists() and any(each.exists() and target.samefile(each) for each in inputs):
        raise ValueError(f"{path} is an input, so it cannot be an output")
    check_destination(path, overwrite=arguments.overwrite)


def note(text: str) -> None:
    """Tell the user, apart from the results."""
    print(text, file=sys.stderr)


def read_star(
    paths: list[str],
    choices: Choices,
    tell: Callable[[str, Reading], None] | None = None,
) -> Star:
    """`tell` says what was read from a file. By default, that is a note."""
    readings = [read_file(path, choices) for path in paths]
    for path, reading in zip(paths, readings, strict=True):
        if tell:
            tell(path, reading)
        else:
            note(f"{path}: {reading}")
    parts: list[Any] = []
    unnamed = []
    for path, reading in zip(paths, readings, strict=True):
        _check_alike(readings[0], reading, f"{paths[0]} and {path}")
        rows = reading.rows
        if len(paths) > 1 and not rows.band[0]:
            unnamed.append(Path(path).stem if _distinct_stems(paths) else path)
            rows = rows.replace(band=np.full(len(rows), unnamed[-1]))
        parts.append(rows.replace(source=np.char.add(f"{len(parts)}:", rows.source)))
    return Star(Photometry.joined(parts).light_curve(), readings[0].meta, unnamed)


def _distinct_stems(paths: list[str]) -> bool:
    return len({Path(path).stem for path in paths}) == len(paths)


def _check_alike(first: Reading, other: Reading, names: str) -> None:
    units = [first.rows.unit, other.rows.unit]
    if units[0] != units[1] and (None in units or not units[0].is_equivalent(units[1])):
        raise ValueError(
            f"{names} cannot be joined: their values are in "
            f"{units[0] or 'no unit'} and {units[1] or 'no unit'}; "
            "give value_column or --scale"
        )
    clocks = [first.columns.time, other.columns.time]
    gap = abs(np.median(first.rows.time) - np.median(other.rows.time))
    if key(clocks[0]) != key(clocks[1]) or gap > 40_000:
        raise ValueError(
            f"{names} cannot be joined: their times ({clocks[0]!r} and {clocks[1]!r}) "
            "may count from different zero points"
        )
    if first.rows.error.any() != other.rows.error.any():
        raise ValueError(
            f"{names} cannot be joined: only one has errors; give error_column none"
        )
