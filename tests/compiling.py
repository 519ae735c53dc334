"""Compile the engines' kernels ahead of the tests: `python -m tests.compiling`.

Each worker of the tests would otherwise compile those that it meets, often the same ones at the same time.
"""

from concurrent.futures import ProcessPoolExecutor

import ecotone

SPREAD = {"fire.regime": "spread", "fire.interval": 0.1}
SEASONAL = {"mortality": {"source": "noise:1", "mean": 1, "sd": 0.01}}
OF_CELLS = [
    ("levins", {"size": 16, "time": 1}),
    ("levins", {"size": 16, "time": 1, "drivers": SEASONAL}),
    ("levins", {"size": 200, "time": 5, "initial": {"occupied": 0.001}}),
    ("forest-fire", {"size": 32, "time": 5}),
    ("levins", {"size": 1024, "time": 30, "samples": 2, "threads": 2}),
]
OTHERS = [
    ("grass-savanna", {"size": 16, "time": 1, "engine": "synchronous", "parameters": SPREAD}),
    ("competition", {"size": 2, "time": 0.1}),
    ("predator-prey", {"size": 2, "time": 0.1}),
    ("frailejon", {"size": 2, "time": 2}),
]


def run_all(scenarios):
    for model, options in scenarios:
        ecotone.run(model, seed=1, **options)


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(run_all, (OF_CELLS, OTHERS)))
