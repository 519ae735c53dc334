"""Run the experiments from the project's root: python -m experiments [NAME ...] [--quick]"""

import argparse
import importlib
import time
from pathlib import Path

from experiments.lab import Lab

PAPERS = ("hierarchy", "savanna", "competition", "frailejon", "refuges")
PARTS = dict.fromkeys(PAPERS, ("paper", "space")) | {"paramo": ("space",)}  # The páramo has no paper to redraw.

parser = argparse.ArgumentParser(prog="python -m experiments", description="What space does to five papers and a park.")
parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(PARTS)}; all by default")
parser.add_argument("--quick", action="store_true", help="tiny runs, which only show that everything works")
parser.add_argument("--out", type=Path, default=Path(__file__).with_name("output"), help="the folder for the results")
arguments = parser.parse_args()
if strangers := set(arguments.names) - set(PARTS):
    parser.error(f"no experiment is named {strangers.pop()}")

arguments.out.mkdir(parents=True, exist_ok=True)
for name in arguments.names or PARTS:
    start = time.perf_counter()
    for part in PARTS[name]:
        importlib.import_module(f"experiments.{name}.{part}").main(Lab(name, arguments.out, arguments.quick))
    print(f"\n{name} took {time.perf_counter() - start:.0f} s, and its files are in {arguments.out}", flush=True)
