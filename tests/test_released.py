"""The two promises to users: files that a release wrote read whole, and its calls still work."""

import inspect
import json
import os
import pkgutil
from pathlib import Path

import pytest

from sparsify import read_graph, read_incidence

FOLDER = os.environ.get("SPARSIFY_RELEASED", "")
RELEASES = sorted(Path(FOLDER).glob("*/stored.json")) if FOLDER else []
pytestmark = pytest.mark.skipif(
    not RELEASES, reason="set SPARSIFY_RELEASED to a folder with a folder for each release"
)

FILES, CALLS = [], []
for index in RELEASES:
    release, stored = index.parent, json.loads(index.read_text("utf-8"))
    for name, key in stored["files"].items():
        FILES.append(
            pytest.param(release / name, stored["graphs"][key], id=f"{release.name}/{name}")
        )
    for name, parameters in json.loads((release / "interface.json").read_text("utf-8")).items():
        CALLS.append(pytest.param(name, parameters, id=f"{release.name}/{name}"))


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(("path", "expected"), FILES)
def test_a_stored_file_reads_whole(path, expected):
    weights = {frozenset((a, b)): weight for a, b, weight in expected["edges"]}
    for graph in (read_graph(path), read_incidence(path).to_networkx()):
        assert set(graph) == set(expected["nodes"])
        assert {frozenset((a, b)): x for a, b, x in graph.edges(data="weight")} == weights


@pytest.mark.parametrize(("name", "parameters"), CALLS)
def test_a_released_call_is_accepted(name, parameters):
    """The list does not say which parameters had defaults, so each call passes them all."""
    target = pkgutil.resolve_name(name)
    if parameters is None:
        return
    signature = inspect.signature(target)
    positional = [key for key, kind in parameters if kind.startswith("POSITIONAL")]
    by_name = {
        key: key for key, kind in parameters if kind.endswith(("OR_KEYWORD", "KEYWORD_ONLY"))
    }
    for count in range(
        sum(kind == "POSITIONAL_ONLY" for _, kind in parameters), len(positional) + 1
    ):
        rest = {key: key for key in by_name if key not in positional[:count]}
        bound = signature.bind(*positional[:count], **rest)
        assert all(bound.arguments.get(key) == key for key in positional[:count])
    open_ended = {kind for _, kind in parameters if kind.startswith("VAR")}
    assert open_ended <= {each.kind.name for each in signature.parameters.values()}
