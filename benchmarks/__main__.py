"""Run the benchmarks from the project's root: python -m benchmarks [NAME ...]"""

import argparse
import importlib
import platform
import sys

CASES = (
    "speed",
    "declared",
    "earlier",
    "memory",
    "startup",
    "analysis",
    "fire",
    "individuals",
    "paramo",
    "peers",
    "sweeps",
    "pictures",
    "readers",
)

parser = argparse.ArgumentParser(prog="python -m benchmarks", description="Ecotone beside its peers.")
parser.add_argument("cases", nargs="*", metavar="NAME", help=f"any of {', '.join(CASES)}; all by default")
parser.add_argument("--rounds", type=int, default=3, help="runs of each case")
arguments = parser.parse_args()
if strangers := set(arguments.cases) - set(CASES):
    parser.error(f"no benchmark is named {strangers.pop()}")

print(f"{platform.platform(terse=True)}, Python {platform.python_version()}; medians (least to most)")
figures = []
for case in arguments.cases or CASES:
    for figure in importlib.import_module(f"benchmarks.{case}").measure(arguments.rounds):
        print(figure, flush=True)
        figures.append(figure)
sys.exit(not all(figure.met for figure in figures))
