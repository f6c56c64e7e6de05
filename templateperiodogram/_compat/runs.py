"""What the catalogue runs of earlier releases did. A resumed run goes on as it began."""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple

# What a search did before each option existed, for records that lack it. An option that
# is not listed was None. A new option belongs here, unless None is its old behaviour.
OLD_SETTINGS: dict[str, Any] = {
    "error_floor": 0.0,
    "mode": "shared",
    "band_map": {},
    "allow_negative_amplitudes": False,
    "samples_per_peak": 5,
    "nyquist_factor": 5,
    "whole_objects": False,
    "rank": "power",
    "measure": False,
    "revision": 1,
}


MASKS_WERE_IGNORED = (
    "an earlier release began this run, and ignored the masks or units of some "
    "files: to correct its rows, choose a new output folder"
)


class Revision(NamedTuple):
    """The columns and the default limits of a run."""

    number: int = 4

    @property
    def has_fit_quality(self) -> bool:
        return self.number >= 2

    @property
    def searches_short_periods(self) -> bool:
        """Or else a template with no range ends at astropy's highest frequency."""
        return self.number >= 2

    @property
    def has_plain_and_band_columns(self) -> bool:
        """Or else a value has either one column, or one for each band."""
        return self.number >= 3

    @property
    def has_vetting(self) -> bool:
        """The columns that say which rows to doubt, and the star's own epoch."""
        return self.number >= 4


def is_format_1(record: dict[str, Any] | None) -> bool:
    """Such a run chose its columns from its first file, and knew no masks or units."""
    return record is not None and record["format_version"] == 1


def files_of_format_1(source: Path, suffixes: Collection[str], record: str) -> list[Path]:
    """It followed no link to a folder, and knew no HATS. `record` marks a run's folder."""
    return [
        path
        for path in sorted(source.rglob("*"))
        if path.suffix.lower() in suffixes
        and path.is_file()
        and not (path.parent / record).exists()
        and not any(part.startswith((".", "_")) for part in path.relative_to(source).parts)
    ]


def differing_files(
    source: Path, then: list[Path], now: list[Path]
) -> Iterator[tuple[str, list[str]]]:
    """A message with a place for some files' names, and those names."""
    for verb, paths in (
        ("leaves out", {*now} - {*then}),
        ("wrongly includes", {*then} - {*now}),
    ):
        if names := sorted(path.relative_to(source).as_posix() for path in paths):
            message = (
                f"an earlier release began this run, so it {verb} {{}}: "
                "to correct that, choose a new output folder"
            )
            yield message, names
