"""Write files whole or not at all."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .reading import PathLike


def check_destination(path: PathLike, *, overwrite: bool = True) -> Path:
    """Refuse a path that cannot be written, before any work is spent on it."""
    path = Path(path).expanduser()
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder, not a file")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"the folder {path.parent} does not exist")
    if not overwrite and path.exists() and path.stat().st_size:
        raise FileExistsError(f"{path} exists; pass overwrite=True to replace it")
    return path


@contextmanager
def replacing(path: PathLike, *, overwrite: bool = True) -> Iterator[Path]:
    """A hidden path to write to, which takes the place of `path` on success."""
    path = check_destination(path, overwrite=overwrite).resolve()
    draft = path.with_name(f".draft-{uuid.uuid4().hex[:12]}{path.suffix}")
    try:
        yield draft
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)
