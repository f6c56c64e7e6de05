"""The direction of imports: each folder uses only those before it."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

import templateperiodogram

PACKAGE = Path(templateperiodogram.__file__).parent
LAYERS = [
    "_stored",
    "_engine",
    "_data",
    "_io.formats",
    "_io.archives",
    "_templates",
    "_model",
    "_inference",
    "_periodogram",
    "_catalog",
    "_cli",
]
OUTSIDE = {"tests", "conftest", "__init__", "__main__", "_api"}


def imports(source, package):
    """The full name of everything that a module imports, inside functions too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def layer(name):
    """A module's place in LAYERS. Anything else in the package counts as the last."""
    inside = name.removeprefix("templateperiodogram.") + "."
    return next(
        (i for i, x in enumerate(LAYERS) if inside.startswith(f"{x}.")), len(LAYERS)
    )


def forbidden(source, module):
    for name in imports(source, module.rpartition(".")[0]):
        root = name.partition(".")[0]
        upward = root == "templateperiodogram" and layer(name) > layer(module)
        if upward or (root == "astropy" and layer(module) <= LAYERS.index("_engine")):
            yield name


def test_each_folder_imports_only_from_those_before_it():
    seen = set()
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        if parts[0] in OUTSIDE or parts == ("_io", "__init__"):
            continue
        module = ".".join(["templateperiodogram", *parts])
        seen.add(layer(module))
        assert not list(forbidden(path.read_text("utf-8"), module)), module
    assert seen == set(range(len(LAYERS)))


@pytest.mark.parametrize(
    ("source", "module"),
    [
        ("from .._cli import main", "_data.parsing"),
        ("def f():\n    from ..archives import names", "_io.formats.text"),
        ("from .. import Template", "_model.model"),
        ("import astropy.units", "_engine.block"),
    ],
)
def test_a_wrong_import_is_noticed(source, module):
    assert list(forbidden(source, f"templateperiodogram.{module}"))
