"""What the commands do alike: read one star's files, and check where they will write."""

import argparse
import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from astropy.table import QTable

from .._catalog.config import OPTIONS
from .._data.lightcurve import scale_of
from .._io.archives.columns import Choices
from .._io.archives.names import key
from .._io.archives.photometry import Photometry, summary
from .._io.archives.reader import as_photometry, read_lightcurve
from .._io.formats.writing import check_destination


class Star(NamedTuple):
    rows: Photometry
    unit: Any
    unnamed: list[str]  # bands that are named after their files, which gave them no name


def options_of(arguments: argparse.Namespace) -> dict[str, Any]:
    """The arguments that `search_catalog` takes too."""
    options = {name: value for name, value in vars(arguments).items() if name in OPTIONS}
    return options | {"band_map": dict(options.get("band_map", ()))}


def check_output(path: str, arguments: argparse.Namespace) -> None:
    target = check_destination(path)
    inputs = [Path(name) for name in (*arguments.files, getattr(arguments, "template", ""))]
    if target.exists() and any(each.exists() and target.samefile(each) for each in inputs):
        raise ValueError(f"{path} is an input, so it cannot be an output")
    check_destination(path, arguments.overwrite)


def note(text: str) -> None:
    """Tell the user, apart from the results."""
    print(text, file=sys.stderr)


def read_star(paths: list[str], choices: Choices) -> Star:
    curves = [read_lightcurve(path, **choices._asdict()) for path in paths]
    for path, curve in zip(paths, curves, strict=True):
        note(f"{path}: {_report(curve)}")
    unit, parts, unnamed = curves[0]["value"].unit, [], []
    for path, curve in zip(paths, curves, strict=True):
        _check_alike(curves[0], curve, f"{paths[0]} and {path}")
        rows = as_photometry(curve)
        if unit is not None:
            factor = curve["value"].unit.to(unit)
            rows = rows._replace(value=factor * rows.value, error=factor * rows.error)
        if len(paths) > 1 and not rows.band[0]:
            unnamed.append(Path(path).stem if _distinct_stems(paths) else path)
            rows = rows._replace(band=np.full(len(curve), unnamed[-1]))
        parts.append(rows)
    return Star(
        Photometry._make(map(np.concatenate, zip(*parts, strict=True))), unit, unnamed
    )


def _distinct_stems(paths: list[str]) -> bool:
    return len({Path(path).stem for path in paths}) == len(paths)


def _report(curve: QTable) -> str:
    columns, dropped = curve.meta["columns"], curve.meta["dropped"]
    roles = ("time", "value", "error", "band")
    taken = ", ".join(f"{role} {columns[role]!r}" for role in roles if columns[role])
    scale = scale_of(curve["value"].unit) or "taken to be on the template's scale"
    return (
        f"{len(curve)} rows ({scale}) from {taken}"
        + f"; dropped {summary(dropped)}" * bool(dropped)
        + "; no errors, so equal weights" * (not curve["error"].value.any())
    )


def _check_alike(first: QTable, other: QTable, names: str) -> None:
    units = [curve["value"].unit for curve in (first, other)]
    if units[0] != units[1] and (None in units or not units[0].is_equivalent(units[1])):
        raise ValueError(
            f"{names} cannot be joined: their values are in "
            f"{units[0] or 'no unit'} and {units[1] or 'no unit'}; "
            "give value_column or --scale"
        )
    clocks = [curve.meta["columns"]["time"] for curve in (first, other)]
    gap = abs(np.median(first["time"].value) - np.median(other["time"].value))
    if key(clocks[0]) != key(clocks[1]) or gap > 40_000:
        raise ValueError(
            f"{names} cannot be joined: their times ({clocks[0]!r} and {clocks[1]!r}) "
            "may count from different zero points"
        )
    if first["error"].value.any() != other["error"].value.any():
        raise ValueError(
            f"{names} cannot be joined: only one has errors; give error_column none"
        )
