import argparse
import json
import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path

from . import constants

REPORTS = [
    *("performance", "sizes", "effort", "small", "curves", "methods", "strategies"),
    *("regression", "solver", "preconditioning", "resistances", "reading", "partitioned"),
    *("unformed", "kernels", "backend", "estimators", "kron", "carry_over", "budgets"),
]


def _sweep(settings: list[dict[str, str]], flags: list[str]) -> None:
    """Each in a new process."""
    for values in settings:
        print("\n##", ", ".join(f"{name} = {value}" for name, value in values.items()), flush=True)
        environment = os.environ | {constants.VARIABLE: json.dumps(values)}
        subprocess.run([sys.executable, "-m", "benchmarks", *flags], env=environment, check=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("--only", choices=REPORTS, help="one table instead of all")
    parser.add_argument("--graphs", type=Path, help="a folder of NAME.npz adjacency matrices")
    parser.add_argument(
        "--set",
        action="append",
        metavar="NAME=VALUES",
        help="run once for each value of a constant, as in _HUB_POWER=0.2,0.35; may be repeated",
    )
    arguments = parser.parse_args()
    if arguments.set and not constants.overridden():
        try:
            _sweep(constants.sweep(arguments.set), sys.argv[1:])
        except (ValueError, SyntaxError) as error:
            parser.error(str(error))
        sys.exit()
    for name in [arguments.only] if arguments.only else REPORTS:
        module = import_module(f"benchmarks.{name}")
        print(f"\n{module.__doc__}\n")
        module.report(arguments.graphs)
