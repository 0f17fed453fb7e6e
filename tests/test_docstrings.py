"""Every public object has a whole docstring, by numpydoc's own validation."""

import inspect

import pytest
from numpydoc.validate import validate

import sparsify

from . import public

# An extended summary is optional, and the summary begins on the line of the quotes.
NEVER_CHECKED = {"ES01", "GL01"}
# A class has the See Also and the example. Its methods and properties add theirs where that helps.
NOT_FOR_MEMBERS = {"SA01", "EX01"}
# Users never call these constructors, so their parameters are private.
BUILT_PRIVATELY = {"Incidence", "Result", "RowSample"}


def cases():
    for value in [*public.exported().values(), *public.returned().values()]:
        if callable(value):
            path = f"{value.__module__}.{value.__qualname__}"
            yield path, {"PR01"} if value.__name__ in BUILT_PRIVATELY else set()
            for name in public.members(value):
                yield f"{path}.{name}", NOT_FOR_MEMBERS


CASES = dict(cases())


@pytest.mark.parametrize("path", CASES)
def test_docstring_is_whole(path):
    excused = NEVER_CHECKED | CASES[path]
    assert [error for error in validate(path)["errors"] if error[0] not in excused] == []


def test_exported_functions_say_what_they_raise():
    functions = filter(inspect.isfunction, public.exported().values())
    assert [each.__name__ for each in functions if "\nRaises\n" not in inspect.getdoc(each)] == []


def test_the_search_reaches_every_kind_of_public_object():
    assert {"Entry", "Result", "Round", "RowSample", "SpectralError"} <= set(public.returned())
    for name in ("lstsq", "Incidence.from_edges", "Incidence.u", "Result.graph", "Round.rows"):
        assert any(path.endswith(f".{name}") for path in CASES), name


def test_lazy_names_behave_like_imported_ones():
    names = {}
    exec("from sparsify import *", names)
    assert {"Sparsifier", "matrix", "sparsify"} <= set(names) & set(dir(sparsify))
    assert not hasattr(sparsify, "sparsified")
