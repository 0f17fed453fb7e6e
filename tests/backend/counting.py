"""A pytest plug-in that prints which of our functions answered NetworkX's own tests."""

from sparsify import _backend

ANSWERED, _run = set(), _backend._run


def counted(name, /, *args, **kwargs):
    answer = _run(name, *args, **kwargs)
    ANSWERED.add(name)
    return answer


def pytest_configure():
    _backend._run = counted


def pytest_terminal_summary(terminalreporter):
    terminalreporter.write_line(f"answered: {' '.join(sorted(ANSWERED))}")
