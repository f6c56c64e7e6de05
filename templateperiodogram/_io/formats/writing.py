"""Write files whole or not at all."""

import errno
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .reading import PathLike

# Each with the process that writes it, because a forked child inherits this.
_drafts: dict[Path, int] = {}


def check_destination(path: PathLike, *, overwrite: bool = True) -> Path:
    """Refuse a path that cannot be written, before any work is spent on it."""
    path = Path(path).expanduser()
    # Only a trial shows a full disk, or what a network drive allows.
    with _draft_for(_target(path, overwrite)) as draft:
        draft.write_bytes(b"\n")
    return path


@contextmanager
def replacing(path: PathLike, *, overwrite: bool = True) -> Iterator[Path]:
    """A hidden path to write to, which takes the place of `path` on success."""
    target = _target(Path(path).expanduser(), overwrite)
    with _draft_for(target) as draft:
        yield draft
        if target.exists():
            _copy_permissions(target, draft)
        os.replace(draft, target)


def discard_drafts() -> None:
    """Remove this process's unfinished files, if it must end without unwinding."""
    for draft, writer in _drafts.copy().items():
        if writer == os.getpid():
            _discard(draft)


def _target(path: Path, overwrite: bool) -> Path:
    """The file that `path` leads to, if it may be replaced."""
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise IsADirectoryError(f"{path} is a folder, not a file")
    if not target.parent.is_dir():
        folder = (target if path.is_symlink() else path).parent
        raise FileNotFoundError(f"the folder {folder} does not exist")
    if os.path.lexists(target):
        if not target.is_file():
            raise OSError(f"{path} is not a regular file, so it cannot be replaced")
        if not overwrite and target.stat().st_size:
            raise FileExistsError(f"{path} exists; pass overwrite=True to replace it")
        if not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, "the file is read-only", str(path))
    return target


@contextmanager
def _draft_for(target: Path) -> Iterator[Path]:
    draft = target.with_name(f".draft-{uuid.uuid4().hex[:12]}{target.suffix}")
    _drafts[draft] = os.getpid()
    try:
        yield draft
    except OSError as error:
        if error.errno and str(error.filename or draft) == str(draft):
            # The draft's name would mean nothing to the user.
            raise OSError(error.errno, os.strerror(error.errno), str(target)) from None
        raise
    finally:
        _discard(draft)
        del _drafts[draft]


def _discard(draft: Path) -> None:
    with suppress(OSError):
        draft.unlink()


def _copy_permissions(old: Path, new: Path) -> None:
    """The owner, group, mode and access list, as far as the system allows each."""
    if hasattr(os, "chown"):
        status = old.stat()
        for ids in (-1, status.st_gid), (status.st_uid, -1):
            with suppress(OSError):
                os.chown(new, *ids)
    with suppress(OSError):
        shutil.copystat(old, new)
    with suppress(OSError):
        os.utime(new)  # The old time was copied too.
