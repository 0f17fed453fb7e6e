"""Each part of the package imports only from those before it."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

import sparsify

# A file belongs to the longest of these that it lies under.
LAYERS = [
    *("_runtime", "_graph", "_io", "_unformed", "_solver", "_measure", "_sparsifier"),
    *("_solver.front", "_eigen", "_resistance", "_unformed.kron", "_backend", "estimators"),
    *("matrix", "distributed", "transforms", "_io.tables", "_io.formats", "_io.files"),
    *("datasets", "plot", "_cli", "__main__"),
]
ROOT = Path(sparsify.__file__).parent
SOURCES = sorted(ROOT.rglob("*.py"))
FILE_READERS = ["_io.tables", "_io.formats", "_io.files"]  # They are one part, in three folders.


def layers_imported_by(path):
    package = ".".join(path.relative_to(ROOT.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (layer_of(name) for name in names if name.startswith("sparsify."))


def layer_of(module):
    name = module.removeprefix("sparsify.") + "."
    layers = [layer for layer in [*LAYERS, "__version__"] if name.startswith(f"{layer}.")]
    return max(layers, key=len, default=None)


def files_of(layer):
    modules = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in SOURCES}
    return [path for module, path in modules.items() if layer_of(module) == layer]


def test_every_file_belongs_to_a_layer():
    assert files_of(None) == [ROOT / "__init__.py"]


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    allowed = {*LAYERS[: LAYERS.index(layer) + 1], "__version__"}
    if layer in FILE_READERS:
        allowed.update(FILE_READERS)
    assert files_of(layer)
    for path in files_of(layer):
        assert set(layers_imported_by(path)) <= allowed, path


def test_compiled_loops_call_only_what_their_cache_watches():
    """A loop's cache is renewed if its own folder changes, or the runtime, or the graph's loops."""
    for path in SOURCES:
        if not path.parent.name.endswith("loops"):
            continue
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            leaves_its_folder = isinstance(node, ast.ImportFrom) and node.level > 1
            if leaves_its_folder and path.parents[1].name != "_runtime":
                assert node.module.startswith(("_runtime.", "_graph.loops.")), path
