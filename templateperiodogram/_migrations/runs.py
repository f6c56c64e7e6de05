"""Bring the folder of an earlier release's catalogue run to today's format."""

from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any

# What a search did before each option existed, for records that lack it. An option that
# is not listed was None. A new option belongs here, unless None is its old behaviour.
_OLD_SETTINGS: dict[str, Any] = {
    "error_floor": 0.0,
    "mode": "shared",
    "band_map": {},
    "allow_negative_amplitudes": False,
    "samples_per_peak": 5,
    "nyquist_factor": 5,
    "whole_objects": False,
    "rank": "power",
    "measure": False,
}
_ADVICE = "to correct its finished rows, choose a new output folder"


def upgraded_record(record: dict[str, Any]) -> dict[str, Any]:
    """Today's keys. What the release did not record is empty."""
    settings = _OLD_SETTINGS | record["settings"]
    settings.pop("revision", None)
    return {"digests": [], "columns": [], "versions": []} | record | {"settings": settings}


def add_unseen_files(
    record: dict[str, Any],
    source: Path,
    found: Collection[Path],
    suffixes: Collection[str],
    fingerprint: Callable[[Path], Any],
) -> Iterator[str]:
    """Format 1 followed no link to a folder, and knew no HATS, masks or units.

    The files that it could not see join its list. Yields what its user should know.
    """
    if record["format_version"] != 1:
        return
    import pyarrow.parquet as pq

    root = source if source.is_dir() else source.parent
    listed = {root / name for name, *_ in record["settings"]["source"]}
    seen = {source, *(x for x in source.rglob("*") if x.suffix.lower() in suffixes)}
    unseen = [path for path in found if path not in seen and path not in listed]
    record["settings"]["source"].extend(map(fingerprint, unseen))
    for verb, paths in (
        ("left out", unseen),
        ("wrongly included", listed & seen - {*found}),
    ):
        if paths:
            name = min(paths).relative_to(root).as_posix()
            more = f" and {len(paths) - 1} more" if len(paths) > 1 else ""
            yield f"an earlier release began this run, and {verb} {name!r}{more}: {_ADVICE}"
    schemas = [pq.read_schema(path) for path in listed & {*found}]
    headers = {(schema.metadata or {}).get(b"table_meta_yaml") for schema in schemas}
    if len(headers) > 1 or any(x.endswith(".mask") for s in schemas for x in s.names):
        yield (
            "an earlier release began this run, and ignored the masks or units of its "
            f"files: {_ADVICE}"
        )


def with_columns(part: Any, schema: Any) -> Any:
    """An Arrow table of results with the columns of `schema`. The new ones are empty."""
    import pyarrow as pa

    old = {schema.names[0]: part[0]}  # The ids come first, under any name.
    for name in part.column_names[1:]:
        # An input's own column makes way for a new result of the same name.
        is_input = f"{name}_input" in {*schema.names} - {*part.column_names}
        old[f"{name}_input" if is_input else name] = part[name]
    columns = {
        field.name: old.pop(field.name, pa.nulls(len(part))).cast(field.type)
        for field in schema
    }
    return pa.table(columns | old, metadata=part.schema.metadata)
