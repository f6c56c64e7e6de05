"""What a folder of results records of its search, so that the search can resume.

``_run.json`` holds the format's version, the options, the input files and the size of
the parts. ``_templates.ecsv`` holds the bank, since the library may change.
"""

import dataclasses
import json
from pathlib import Path
from typing import Any

from .._data.parsing import listing
from .._io.archives.columns import Choices
from .._io.formats.reading import blaming
from .._io.formats.writing import replacing
from .._stored import check_version
from .._templates.library import LIBRARY, load_templates, save_templates
from .config import SearchConfig

FORMAT_VERSION = 1
RECORD = "_run.json"

# What a search did before each option existed, for records that lack it. An option that
# is not listed was None. A new option belongs here, unless None is its old behaviour.
_OLD_DEFAULTS: dict[str, Any] = {
    "error_floor": 0.0,
    "mode": "shared",
    "band_map": {},
    "allow_negative_amplitudes": False,
    "whole_objects": False,
    "rank": "power",
    "revision": 1,
}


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
        self.config = config
        self._record, self._bank = folder / RECORD, folder / "_templates.ecsv"
        template = "all" if template is None else template
        library = template if isinstance(template, str) and template in LIBRARY else None
        settings = vars(config) | config.limits | choices._asdict()
        del settings["bank"], settings["limits"]
        settings |= {"template": library, "id_column": id_column, "source": inputs}
        settings["whole_objects"] = whole_objects
        self._settings = json.loads(json.dumps(settings, default=str))
        self._part_size = None
        if self._record.exists():
            with blaming(self._record):
                self._resume()
        elif folder.is_file() or any(
            path != self._bank and not path.name.startswith(".")
            for path in folder.glob("*")
        ):
            raise FileExistsError(f"{folder} exists, and is not empty or a search's folder")

    def start(self, part_size: int) -> int:
        """Record a new search. Returns the objects in a part, which resuming keeps."""
        if self._part_size is None:
            self._record.parent.mkdir(parents=True, exist_ok=True)
            save_templates(self.config.bank, self._bank, overwrite=True)
            record = {"format_version": FORMAT_VERSION, "part_size": part_size}
            with replacing(self._record) as draft:
                draft.write_text(json.dumps(record | {"settings": self._settings}), "utf-8")
        return self._part_size or part_size

    def _resume(self) -> None:
        try:
            record = json.loads(self._record.read_text("utf-8"))
            check_version(record["format_version"], FORMAT_VERSION)
            before = _OLD_DEFAULTS | record["settings"]
            self._part_size = record["part_size"]
        except (LookupError, TypeError, json.JSONDecodeError):
            raise ValueError("the record of the search is damaged") from None
        revision = min(before["revision"], self.config.revision)
        now, bank = self._settings | {"revision": revision}, load_templates(self._bank)
        changed = {name for name in {*before, *now} if before.get(name) != now.get(name)}
        if now["template"] is None and self._used(bank) != self._used(self.config.bank):
            changed.add("template")
        if changed:
            raise ValueError(
                f"this folder holds a search with another {listing(sorted(changed))}: "
                "repeat that search, or choose a new folder"
            )
        self.config = dataclasses.replace(self.config, bank=bank, revision=revision)

    def _used(self, bank: tuple[Any, ...]) -> list[Any]:
        """Least squares ignores priors, which the library's templates once lacked."""
        return [t.with_prior(None) if self.config.rank == "power" else t for t in bank]
