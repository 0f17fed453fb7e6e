"""A comment that says how to find a constant again names a benchmark that exists."""

import re
from pathlib import Path

import sparsify
from benchmarks.__main__ import REPORTS


def test_comments_name_benchmarks_that_exist():
    named = set()
    for path in Path(sparsify.__file__).parent.rglob("*.py"):
        named.update(re.findall(r"--only (\w+)", path.read_text("utf-8")))
    assert "solver" in named
    assert named <= set(REPORTS)
