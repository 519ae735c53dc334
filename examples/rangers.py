"""Rangers walk the páramo and remove infested plants. Run it with: python examples/rangers.py"""

from mesa.discrete_space import CellAgent

from ecotone.mesa import Landscape

STAND = {"seeds": 786_000, "seedlings": 170, "juveniles": 50, "adults": 335}


class Ranger(CellAgent):
    """In a year, a ranger visits some cells, always the most infested one in sight."""

    def __init__(self, model, visits=25):
        super().__init__(model)
        self.cell, self.visits, self.removed = self.random.choice(model.grid.all_cells.cells), visits, 0

    def step(self):
        for _ in range(self.visits):
            in_sight = self.cell.get_neighborhood(radius=3)
            self.cell = max(in_sight, key=lambda cell: (cell.larvae, self.random.random()))
            self.removed += int(self.cell.larvae)  # Each larva is on a plant of its own.
            self.cell.larvae = 0


class Paramo(Landscape):
    def __init__(self, rangers=10, rng=None):
        outbreak = {"kind": "outbreak", "time": 1, "count": 50}
        super().__init__("frailejon", rng=rng, time=25, initial=STAND, events=[outbreak], neighborhood="radius:2")
        Ranger.create_agents(self, rangers)


if __name__ == "__main__":
    for rangers in (0, 5, 20):
        paramo = Paramo(rangers, rng=1)
        paramo.run_model()
        removed = sum(ranger.removed for ranger in paramo.agents)
        print(
            f"{rangers:2} rangers remove {removed:6,} plants, and {paramo.cover['adults']:3.0f} adults a plot are left."
        )
