"""Run the experiments from the project's root: python -m experiments [NAME ...] [--quick]"""

import argparse
import importlib
import time
from pathlib import Path

from experiments.lab import Lab

PAPERS = ("hierarchy", "savanna", "competition", "frailejon", "refuges")

parser = argparse.ArgumentParser(prog="python -m experiments", description="Five papers, and what space does to them.")
parser.add_argument("papers", nargs="*", metavar="NAME", help=f"any of {', '.join(PAPERS)}; all by default")
parser.add_argument("--quick", action="store_true", help="tiny runs, which only show that everything works")
parser.add_argument("--out", type=Path, default=Path(__file__).with_name("output"), help="the folder for the results")
arguments = parser.parse_args()
if strangers := set(arguments.papers) - set(PAPERS):
    parser.error(f"no experiment is named {strangers.pop()}")

arguments.out.mkdir(parents=True, exist_ok=True)
for paper in arguments.papers or PAPERS:
    start = time.perf_counter()
    for part in ("paper", "space"):
        importlib.import_module(f"experiments.{paper}.{part}").main(Lab(paper, arguments.out, arguments.quick))
    print(f"\n{paper} took {time.perf_counter() - start:.0f} s, and its files are in {arguments.out}", flush=True)
