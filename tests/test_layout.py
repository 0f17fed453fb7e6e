"""Each part of the package imports only from those before it."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

import sparsify

LAYERS = [
    *("_utils", "_kernels", "_graph", "_sampling", "_solver", "_scores", "_measure", "_selection"),
    *("_sparsifier", "_linalg", "_resistance", "_backend", "estimators", "matrix"),
    *("distributed", "_files", "datasets"),
    *("plot", "_cli", "__main__"),
]
ROOT = Path(sparsify.__file__).parent


def layers_imported_by(path):
    package = ".".join(path.relative_to(ROOT.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name.split(".")[1] for name in names if name.startswith("sparsify."))


def files_of(layer):
    return [*ROOT.glob(f"{layer}.py"), *ROOT.glob(f"{layer}/**/*.py")]


def test_every_file_belongs_to_a_layer():
    placed = {path for layer in LAYERS for path in files_of(layer)}
    assert set(ROOT.rglob("*.py")) - placed == {ROOT / "__init__.py"}


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    allowed = {*LAYERS[: LAYERS.index(layer) + 1], "__version__"}
    assert files_of(layer)
    for path in files_of(layer):
        assert set(layers_imported_by(path)) <= allowed, path
