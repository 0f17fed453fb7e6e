import argparse
from importlib import import_module
from pathlib import Path

REPORTS = [
    *("performance", "sizes", "effort", "small", "curves", "methods", "strategies"),
    *("regression", "solver", "preconditioning", "resistances", "reading", "partitioned"),
    *("unformed", "kernels", "backend", "estimators", "kron", "carry_over", "budgets"),
    *("settings", "finite_elements", "loops", "eigenmodes", "sddm"),
]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("--only", choices=REPORTS, help="one table instead of all")
    parser.add_argument("--graphs", type=Path, help="a folder of NAME.npz adjacency matrices")
    arguments = parser.parse_args()
    for name in [arguments.only] if arguments.only else REPORTS:
        module = import_module(f"benchmarks.{name}")
        print(f"\n{module.__doc__}\n")
        module.report(arguments.graphs)
