"""What a folder of results records of its search, so that the search can resume.

``_run.json`` holds the format's version, the options, the input files and the size of
the parts. Format 2 adds a digest of each whole file, which a run of format 1 gains when
it is resumed. ``_templates.ecsv`` holds the bank, since the library may change.
"""

import dataclasses
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._compat.runs import OLD_SETTINGS, Revision
from .._compat.versions import check_version
from .._data.parsing import listing
from .._io.archives.choosing.columns import Choices
from .._io.formats.reading import blaming
from .._io.formats.writing import check_destination, replacing
from .._templates.library import LIBRARY, load_templates, save_templates
from .config import SearchConfig

FORMAT_VERSION = 2
RECORD = "_run.json"
_BANK = "_templates.ecsv"


def read_record(folder: Path) -> dict[str, Any] | None:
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
                return record
        except (LookupError, TypeError, json.JSONDecodeError):
            pass
        raise ValueError("the record of the search is damaged")


class Run:
    """A search's folder. It is refused if it holds anything but the same search."""

    def __init__(
        self,
        folder: Path,
        template: Any,
        config: SearchConfig,
        id_column: str,
        choices: Choices,
        inputs: list[Any],
        *,
        whole_objects: bool,
    ) -> None:
        self.config, self._folder = config, folder
        template = "all" if template is None else template
        library = template if isinstance(template, str) and template in LIBRARY else None
        settings = config.settings | choices._asdict()
        settings |= {"template": library, "id_column": id_column, "source": inputs}
        settings["whole_objects"] = whole_objects
        self._settings = json.loads(json.dumps(settings, default=str))
        self._record = read_record(folder)
        if self._record is None:
            folder.mkdir(parents=True, exist_ok=True)
            check_destination(folder / RECORD)
        else:
            with blaming(folder / RECORD):
                self._resume(OLD_SETTINGS | self._record["settings"])

    def start(self, part_size: int, digests: list[str]) -> int:
        """Record a new search. Returns the objects in a part, which resuming keeps."""
        record = self._record
        if record is None:
            save_templates(self.config.bank, self._folder / _BANK, overwrite=True)
            record = {"format_version": FORMAT_VERSION, "part_size": part_size}
            self._write(record | {"settings": self._settings, "digests": digests})
        elif "digests" not in record:
            with suppress(OSError):  # A finished run may have been made read-only.
                self._write(record | {"digests": digests})
        else:
            files = zip(self._settings["source"], record["digests"], digests, strict=True)
            for (name, *_), before, now in files:
                if before != now:
                    with blaming(self._folder / RECORD):
                        raise _refusal({"source"}, f" ({name} has changed)")
        return int(record["part_size"])

    def _write(self, record: dict[str, Any]) -> None:
        with replacing(self._folder / RECORD) as draft:
            draft.write_text(json.dumps(record), "utf-8")

    def _resume(self, before: dict[str, Any]) -> None:
        revision = min(before["revision"], self.config.revision.number)
        now = self._settings | {"revision": revision}
        bank = load_templates(self._folder / _BANK)
        changed = {name for name in {*before, *now} if before.get(name) != now.get(name)}
        if now["template"] is None and self._used(bank) != self._used(self.config.bank):
            changed.add("template")
        if changed:
            raise _refusal(changed, _changed_file(before["source"], now["source"]))
        self.config = dataclasses.replace(
            self.config, bank=bank, revision=Revision(revision)
        )

    def _used(self, bank: tuple[Any, ...]) -> list[Any]:
        """Least squares ignores priors, which the library's templates once lacked."""
        return [t.with_prior(None) if self.config.rank == "power" else t for t in bank]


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
