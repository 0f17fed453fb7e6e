import argparse
from pathlib import Path

from . import (
    curves,
    memory,
    methods,
    optimized,
    partitioned,
    preconditioning,
    reading,
    regression,
    resistances,
    sizes,
    small,
    solver,
    speed,
)

REPORTS = {
    each.__name__.split(".")[-1]: each
    for each in (
        sizes,
        optimized,
        small,
        curves,
        speed,
        memory,
        methods,
        regression,
        solver,
        partitioned,
        preconditioning,
        reading,
        resistances,
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("--only", choices=REPORTS, help="one table instead of all")
    parser.add_argument("--graphs", type=Path, help="a folder of NAME.npz adjacency matrices")
    arguments = parser.parse_args()
    for name in [arguments.only] if arguments.only else REPORTS:
        print(f"\n{REPORTS[name].__doc__}\n")
        REPORTS[name].report(arguments.graphs)
