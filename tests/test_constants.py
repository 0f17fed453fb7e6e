"""One name has one value, and a benchmark that a comment names can vary that constant."""

import ast
import json
import os
import re
import subprocess
import sys
from collections import defaultdict

import pytest

from benchmarks import constants
from benchmarks.__main__ import REPORTS

SOURCES = {path: path.read_text("utf-8") for path in constants.PACKAGE.rglob("*.py")}


def test_no_name_has_two_values():
    values = defaultdict(set)
    for text in SOURCES.values():
        for name, body, at in constants.assignments(ast.parse(text)):
            if name.isupper():
                values[name.lstrip("_")].add(ast.unparse(body[at].value))
    assert len(values) > 300
    assert {name: found for name, found in values.items() if len(found) > 1} == {}


def test_comments_name_benchmarks_that_exist():
    named = {name for text in SOURCES.values() for name in re.findall(r"--only (\w+)", text)}
    assert {"sizes", "solver"} <= named <= set(REPORTS)


def test_a_sweep_takes_every_combination_and_refuses_unknown_names():
    settings = constants.sweep(["_HUB_POWER=0.2,0.5", "_IMPORTANCE_BLEND=(1.1, 2)"])
    assert settings == [{"_HUB_POWER": x, "_IMPORTANCE_BLEND": "(1.1, 2)"} for x in ("0.2", "0.5")]
    with pytest.raises(ValueError, match="must be a constant"):
        constants.sweep(["_HUB_POWR=1"])


def test_an_override_reaches_importers_fields_and_what_runs():
    script = """
import benchmarks, numpy, sparsify
from sparsify._sparsifier import selector
from sparsify._runtime.tuning import HostCosts
print(selector.DENSE_EDGES_PER_NODE, HostCosts().detour)
print(sparsify.Sparsifier(1 - numpy.eye(50))._selector.rounds[0].edges)
"""
    values = {constants.VARIABLE: json.dumps({"DENSE_EDGES_PER_NODE": "2 * 50", "detour": "3.5"})}
    options = {"env": os.environ | values, "cwd": constants.PACKAGE.parent, "text": True}
    output = subprocess.check_output([sys.executable, "-c", script], **options)
    assert output.split() == ["100", "3.5", "1225"]
