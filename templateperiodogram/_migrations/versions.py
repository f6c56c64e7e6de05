"""The versions that stored data carry: that of their format, and that of the package."""

import functools


@functools.cache
def release() -> str:
    from importlib.metadata import version  # The command's first lines cannot wait for it.

    return version("templateperiodogram")


def check_version(found: object, newest: int) -> None:
    """Refuse what a later release stored. Every older version can be read."""
    if not isinstance(found, int) or isinstance(found, bool) or found < 1:
        raise ValueError(f"format_version is {found!r}, which no release has written")
    if found > newest:
        raise ValueError(
            f"format_version is {found}, but this release reads versions up to {newest}: "
            "upgrade templateperiodogram"
        )
