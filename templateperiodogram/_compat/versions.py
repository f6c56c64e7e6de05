"""The version that every stored format carries."""


def check_version(found: object, newest: int) -> None:
    """Refuse what a later release stored. Every older version can be read."""
    if not isinstance(found, int) or isinstance(found, bool) or found < 1:
        raise ValueError(f"format_version is {found!r}, which no release has written")
    if found > newest:
        raise ValueError(
            f"format_version is {found}, but this release reads versions up to {newest}: "
            "upgrade templateperiodogram"
        )
