"""Find the Parquet files in a folder, through its links and its HATS catalogues."""

import csv
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from astropy.utils.exceptions import AstropyUserWarning

from .._io.formats.reading import PARQUET_SUFFIXES
from .runs import RECORD

#: Kinds of HATS table that repeat a catalogue's rows, or hold no objects.
_AUXILIARY = ("margin", "index", "association", "map", "extension")


class Files(NamedTuple):
    paths: list[Path]
    is_object_catalog: (
        bool  # whether they are one HATS catalogue with a row for each object
    )


def find_files(source: Path) -> Files:
    if source.is_file():
        return Files([source], is_object_catalog=False)
    if not source.is_dir():
        raise FileNotFoundError(f"{source} does not exist")
    # A link to a folder above would bring in files that are not the source's.
    paths = list(_walk(source, seen=set(source.parents)))
    if not paths:
        raise ValueError(f"the folder {source} holds no Parquet files (*.parquet)")
    root = _primary(source)
    return Files(paths, _hats_properties(root).get("dataproduct_type") == "object")


def _walk(path: Path, seen: set[Path]) -> Iterator[Path]:
    """Each file once, however many links lead to it."""
    if not path.exists():
        _warn(f"left out {path}, which is a link to nothing")
        return
    if (real := path.resolve()) in seen:
        return
    seen.add(real)
    if not path.is_dir():
        if _is_parquet(path):
            yield path
        return
    try:
        children = _children(path)
    except PermissionError:
        _warn(f"left out {path}, which may not be read")
        return
    for child in children:
        yield from _walk(child, seen)


def _is_parquet(path: Path) -> bool:
    is_pixel = bool(re.fullmatch(r"Npix=\d+", path.name))
    return path.is_file() and (is_pixel or path.suffix.lower() in PARQUET_SUFFIXES)


def _children(folder: Path) -> list[Path]:
    if (primary := _primary(folder)) != folder:
        return [primary]
    if _hats_properties(folder):
        return _pixels(folder)
    if folder.name == "dataset" and _hats_properties(folder.parent):
        return _pixels(folder.parent)
    is_run = (folder / RECORD).exists()
    return [
        path
        for path in sorted(folder.iterdir())
        if not path.name.startswith((".", "_"))
        and not (is_run and path.is_file())
        and _hats_properties(path).get("dataproduct_type") not in _AUXILIARY
    ]


def _primary(folder: Path) -> Path:
    """The main catalogue of a HATS collection, or else the folder itself."""
    address = _properties(folder / "collection.properties").get("hats_primary_table_url")
    if not address:
        return folder
    primary = folder / address.rstrip("/").rpartition("/")[2]
    if primary.name == ".." or not _hats_properties(primary):
        raise ValueError(
            f"the collection {folder} does not hold its catalogue {address!r}: "
            "give that catalogue's own folder"
        )
    return primary


def _pixels(root: Path) -> list[Path]:
    """The files or folders of a HATS catalogue's pixels, checked against its list."""
    data = root / "dataset" if (root / "dataset").is_dir() else root
    found = {
        path: (path.parts[-3], path.name.partition(".")[0])
        for path in sorted(data.glob("Norder=*/Dir=*/Npix=*"))
    }
    if not (root / "partition_info.csv").is_file():
        return list(found)
    with (root / "partition_info.csv").open(encoding="utf-8", newline="") as file:
        listed = {
            (f"Norder={row.get('Norder')}", f"Npix={row.get('Npix')}")
            for row in csv.DictReader(file)
        }
    for problem, pixels in [
        ("lacks {} of the pixels that it lists", listed - set(found.values())),
        ("does not list {} of its pixels, which are left out", {*found.values()} - listed),
    ]:
        if pixels:
            example = ", ".join(min(pixels))
            _warn(f"the catalogue {root} {problem.format(len(pixels))}, such as {example}")
    return [path for path, pixel in found.items() if pixel in listed]


def _hats_properties(folder: Path) -> dict[str, str]:
    """Empty unless the folder is the root of a HATS table."""
    found = _properties(folder / "hats.properties") or _properties(folder / "properties")
    return found if "dataproduct_type" in found else {}


def _properties(path: Path) -> dict[str, str]:
    try:
        text = path.read_text("utf-8", "replace").replace("\\", "")
    except OSError:
        return {}
    return dict(re.findall(r"^\s*(\w+)[ \t]*[=:][ \t]*(.*?)\s*$", text, re.MULTILINE))


def _warn(message: str) -> None:
    warnings.warn(message, AstropyUserWarning, stacklevel=2)
