"""Finds the public objects, for the test of their docstrings and for the site."""

import inspect
import re
import sys
from collections.abc import Mapping
from functools import cached_property

import sparsify


def exported(module=sparsify):
    """Everything in `__all__` and in that of the public packages, by its dotted name."""
    found = {}
    for name in module.__all__:
        value = getattr(module, name)
        found |= (
            exported(value) if inspect.ismodule(value) else {f"{module.__name__}.{name}": value}
        )
    return found


def members(owner):
    """The public methods and properties that a class has from this package, by name."""
    if not inspect.isclass(owner):
        return {}
    return {
        name: value
        for base in filter(_is_ours, reversed(owner.__mro__))
        for name, value in vars(base).items()
        if not name.startswith("_") and inspect.isfunction(function_of(value))
    }


def function_of(member):
    """The function behind a property or a class method. Anything else is returned as it is."""
    if isinstance(member, property):
        return member.fget
    return member.func if isinstance(member, cached_property) else inspect.unwrap(member)


def returned():
    """The classes that users get from the public objects but do not import, by name."""
    found, pending = {}, list(exported().values())
    known = list(pending)
    while pending:
        for kind in _kinds_given_by(pending.pop()):
            if _is_ours(kind) and not kind.__name__.startswith("_") and kind not in known:
                found[kind.__name__] = kind
                known.append(kind)
                pending.append(kind)
    return found


def _is_ours(kind):
    return inspect.isclass(kind) and kind.__module__.startswith("sparsify.")


def _kinds_given_by(value):
    """What its return annotations and its documented attributes name, or what a mapping holds."""
    if isinstance(value, Mapping):
        yield from map(type, value.values())
    elif inspect.isclass(value):
        types = re.findall(r"^\w[\w, ]* : (.*)", inspect.getdoc(value) or "", re.MULTILINE)
        yield from _named_in(" ".join(types), value.__module__)
        for member in members(value).values():
            yield from _kinds_given_by(function_of(member))
    elif inspect.isfunction(value):
        yield from _named_in(str(value.__annotations__.get("return")), value.__module__)


def _named_in(text, module):
    return [vars(sys.modules[module]).get(word) for word in re.findall(r"\w+", text)]
