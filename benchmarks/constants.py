"""Overriding the package's constants, so that a benchmark can show what each is worth.

A new value is written into its module's syntax tree on import. So it also reaches what is derived
from it, default arguments and other modules. It travels in the environment to new processes.
"""

import ast
import json
import os
import sys
from collections.abc import Iterator
from importlib.machinery import PathFinder, SourceFileLoader
from itertools import product
from pathlib import Path
from typing import Any

VARIABLE = "SPARSIFY_BENCHMARK_CONSTANTS"
PACKAGE = Path(__file__).parents[1] / "sparsify"


def assignments(tree: Any) -> Iterator[tuple[str, list[ast.stmt], int]]:
    """Each name that a module or one of its classes sets, with the body and the place in it."""
    for at, statement in enumerate(tree.body):
        if isinstance(statement, ast.ClassDef):
            yield from assignments(statement)
        elif isinstance(statement, ast.Assign | ast.AnnAssign) and statement.value is not None:
            for node in ast.walk(statement):
                if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                    yield node.id, tree.body, at


def sweep(requests: list[str]) -> list[dict[str, str]]:
    """Every combination of the values in requests such as "_HUB_POWER=0.2,0.35"."""
    # The kernels hold no tuned constant, and their compiled code would outlast an override.
    paths = [path for path in PACKAGE.rglob("*.py") if not path.parent.name.endswith("loops")]
    trees = (ast.parse(path.read_text("utf-8")) for path in paths)
    known, choices = {name for tree in trees for name, *_ in assignments(tree)}, {}
    for request in requests:
        name, _, values = request.partition("=")
        if name not in known or not values:
            raise ValueError(f"{request!r} must be a constant of the package, as in NAME=1,2,3")
        choices[name] = [ast.unparse(each) for each in ast.parse(f"[{values}]").body[0].value.elts]
    return [dict(zip(choices, values, strict=True)) for values in product(*choices.values())]


def overridden() -> dict[str, str]:
    return json.loads(os.environ.get(VARIABLE, "{}"))


class _Loader(SourceFileLoader):
    def get_code(self, fullname: str) -> Any:
        tree, values = ast.parse(self.get_source(fullname)), overridden()
        for name, body, at in reversed(list(assignments(tree))):
            if name in values:
                body.insert(at + 1, ast.parse(f"{name} = {values[name]}").body[0])
        return compile(tree, self.path, "exec", dont_inherit=True)


class _Finder:
    @staticmethod
    def find_spec(name: str, path: Any, target: Any = None) -> Any:
        spec = PathFinder.find_spec(name, path) if name.startswith("sparsify.") else None
        if spec is not None:
            spec.loader = _Loader(name, spec.origin)
        return spec


def install() -> None:
    """Before any of the package's modules is imported."""
    if overridden():
        sys.meta_path.insert(0, _Finder)
