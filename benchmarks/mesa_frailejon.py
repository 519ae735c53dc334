"""The frailejón's default rules as plain Mesa agents: one for each plant and each moth, on a grid of cells."""

import math

import mesa
from mesa.discrete_space import CellAgent, OrthogonalVonNeumannGrid

SEEDLING, JUVENILE, ADULT = range(3)


class Plant(CellAgent):
    def __init__(self, model: "Paramo", cell: object, stage: int) -> None:
        super().__init__(model)
        self.cell, self.stage, self.age, self.height = cell, stage, stage, 7.6 * (stage + 1)

    def step(self) -> None:
        juveniles, adults, moths = self.model.around[self.cell]
        own = self.model.unit
        if self.stage == SEEDLING:
            survival, attack = 0.3, 0.0
        elif self.stage == JUVENILE:
            survival, attack = 0.7 / (1 + 1e-4 * (juveniles - own) + 1e-3 * adults), 0.09
        else:
            survival, attack = 0.95 / (1 + 1e-4 * (adults - own)), 0.04
        if self.random.random() >= survival:
            self.remove()
        elif self.random.random() >= math.exp(-attack * moths):
            Moth(self.model, self.cell)
            self.remove()
        else:
            self.stage, self.age, self.height = min(self.stage + 1, ADULT), self.age + 1, self.height + 7.6


class Moth(CellAgent):
    def __init__(self, model: "Paramo", cell: object) -> None:
        super().__init__(model)
        self.cell = cell

    def fly(self) -> None:
        self.cell = self.random.choice(self.model.near[self.cell])


class Paramo(mesa.Model):
    """Seeds are counts, and the densities around a cell are worked out once a step."""

    def __init__(self, side: int, plots: int, start: dict[str, float], seed: int) -> None:
        super().__init__(rng=seed)
        self.grid = OrthogonalVonNeumannGrid((side, side), torus=True, random=self.random)
        cells = list(self.grid.all_cells)
        self.near = {cell: [cell, *cell.neighborhood] for cell in cells}
        self.unit = side**2 / plots / 5  # The density that one individual makes in five cells.
        self.bank = dict.fromkeys(cells, round(start["seeds"] * plots / side**2))
        for stage, state in enumerate(("seedlings", "juveniles", "adults")):
            for _ in range(round(start[state] * plots)):
                Plant(self, self.random.choice(cells), stage)
        for _ in range(round(start["larvae"] * plots)):
            Moth(self, self.random.choice(cells))

    def step(self) -> None:
        moths = self.agents_by_type[Moth]
        moths.do("fly")
        counts = {cell: [0, 0, 0, 0] for cell in self.near}
        for agent in self.agents:
            counts[agent.cell][agent.stage if isinstance(agent, Plant) else 3] += 1
        self.around = {
            cell: [self.unit * sum(counts[each][kind] for each in near) for kind in (JUVENILE, ADULT, 3)]
            for cell, near in self.near.items()
        }
        moths.do("remove")
        self.agents_by_type[Plant].do("step")
        germinated = {}
        for cell, (_, adults, _) in self.around.items():
            fallen, bank = 2000 * adults / self.unit / 5, self.rng.binomial(self.bank[cell], 0.2402)
            woken = self.rng.binomial(bank, 0.028)
            germinated[cell] = woken + self.rng.poisson(0.1 * fallen)
            self.bank[cell] = bank - woken + self.rng.poisson(0.9 * fallen)
        for cell, near in self.near.items():
            others = max(0, sum(germinated[each] for each in near) - 1) * self.unit
            for _ in range(self.rng.binomial(germinated[cell], 0.175 / (1 + 1e-3 * others))):
                Plant(self, cell, SEEDLING)

    def plants(self) -> int:
        return len(self.agents)
