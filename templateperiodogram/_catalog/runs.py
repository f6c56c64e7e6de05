"""What a folder of results records of its search, so that the search can resume.

``_run.json`` holds the format's version, the options, the input files with their digests,
the size and the columns of the parts, and the versions of the package that searched.
``_templates.ecsv`` holds the bank, since the library may change.
"""

import dataclasses
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._data.parsing import listing
from .._io.archives.choosing.columns import Choices
from .._io.formats.reading import blaming
from .._io.formats.writing import check_destination, replacing
from .._migrations.runs import upgraded_record
from .._migrations.versions import check_version, release
from .._templates.library import LIBRARY, load_templates, save_templates
from .config import SearchConfig

FORMAT_VERSION = 3
RECORD = "_run.json"
_BANK = "_templates.ecsv"

Record = dict[str, Any]


def read_record(folder: Path) -> Record | None:
    """The record of the search in a folder, or None if it is free for a new one."""
    path = folder / RECORD
    if not path.exists():
        if folder.is_file() or any(
            each.name != _BANK and not each.name.startswith(".")
            for each in folder.glob("*")
        ):
            raise FileExistsError(f"{folder} exists, and is not empty or a search's folder")
        return None
    with blaming(path):
        try:
            record = dict(json.loads(path.read_text("utf-8")))
            check_version(record["format_version"], FORMAT_VERSION)
            if record["part_size"] > 0 and record["settings"]["source"]:
                return upgraded_record(record)
        except (LookupError, TypeError, json.JSONDecodeError):
            pass
        raise ValueError("the record of the search is damaged")


def in_order(record: Record | None, root: Path, found: list[Path]) -> list[Path]:
    """The input files. Those of a run keep their places, by which its parts are named."""
    listed = [root / name for name, *_ in record["settings"]["source"]] if record else []
    return list(dict.fromkeys([*filter(Path.is_file, listed), *found]))


class Run:
    """A search's folder. It is refused if it holds anything but the same search."""

    def __init__(
        self,
        folder: Path,
        record: Record | None,
        template: Any,
        config: SearchConfig,
        id_column: str,
        choices: Choices,
        inputs: list[Any],
        *,
        whole_objects: bool,
    ) -> None:
        self.config, self._folder, self._record = config, folder, record
        template = "all" if template is None else template
        library = template if isinstance(template, str) and template in LIBRARY else None
        settings = config.settings | choices._asdict()
        settings |= {"template": library, "id_column": id_column, "source": inputs}
        settings["whole_objects"] = whole_objects
        self._settings = _as_stored(settings)
        if record is None:
            folder.mkdir(parents=True, exist_ok=True)
            check_destination(folder / RECORD)
        else:
            with blaming(folder / RECORD):
                self._resume(_as_stored(record["settings"]))

    def part_size(self, best: int) -> int:
        """The objects in a part, which resuming keeps."""
        return int(self._record["part_size"]) if self._record else best

    def start(
        self,
        part_size: int,
        digests: list[str],
        columns: list[str],
        widen: Callable[[], None],
    ) -> None:
        """Record the search. `widen` gives these columns to the finished parts."""
        before = self._record or {"digests": [], "columns": columns, "versions": []}
        files = zip(self._settings["source"], before["digests"], digests, strict=False)
        for (name, *_), then, now in files:
            if then != now:
                with blaming(self._folder / RECORD):
                    raise _refusal({"source"}, f" ({name} has changed)")
        record = {
            "format_version": FORMAT_VERSION,
            "part_size": part_size,
            "settings": self._settings,
            "digests": digests,
            "columns": columns,
            "versions": list(dict.fromkeys([*before["versions"], release()])),
        }
        # A finished run may have been made read-only.
        if record == before or not os.access(self._folder, os.W_OK):
            return
        if self._record is None:
            save_templates(self.config.bank, self._folder / _BANK, overwrite=True)
        if before["columns"] != columns:
            widen()
        with replacing(self._folder / RECORD) as draft:
            draft.write_text(json.dumps(record), "utf-8")

    def _resume(self, before: dict[str, Any]) -> None:
        now, bank = self._settings, load_templates(self._folder / _BANK)
        changed = {name for name in {*before, *now} if before.get(name) != now.get(name)}
        if now["template"] is None and self._used(bank) != self._used(self.config.bank):
            changed.add("template")
        if changed:
            raise _refusal(changed, _changed_file(before["source"], now["source"]))
        self.config = dataclasses.replace(self.config, bank=bank)

    def _used(self, bank: tuple[Any, ...]) -> list[Any]:
        """Least squares ignores priors."""
        return [t.with_prior(None) if self.config.rank == "power" else t for t in bank]


def _as_stored(settings: dict[str, Any]) -> Any:
    return json.loads(json.dumps(settings, default=str))


def _refusal(changed: set[str], detail: str) -> ValueError:
    return ValueError(
        f"this folder holds a search with another {listing(sorted(changed))}{detail}: "
        "repeat that search, or choose a new folder"
    )


def _changed_file(before: list[Any], now: list[Any]) -> str:
    old, new = ({name: rest for name, *rest in files} for files in (before, now))
    for name in sorted({*old, *new}):
        if old.get(name) != new.get(name):
            what = (
                "is new" if name not in old else "has changed" if name in new else "is gone"
            )
            return f" ({name} {what})"
    return ""
