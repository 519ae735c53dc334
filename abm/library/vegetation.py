"""Published lattice models of vegetation."""

from abm.model import Model, Transition
from abm.parameters import Parameter


def forest_gap() -> Model:
    return Model(
        name="forest-gap",
        description="Trees fall more often at the edge of a gap (Kubo, Iwasa and Furumoto 1996).",
        states=("gap", "forest"),
        parameters=(
            Parameter("recruitment", 0.2, symbol="α", meaning="rate at which a gap closes under full forest cover"),
            Parameter("mortality", 0.01, symbol="d", meaning="rate at which a sheltered tree falls"),
            Parameter("windthrow", 0.17, symbol="δ", meaning="added rate of falling for a tree with gaps all around"),
        ),
        transitions=(
            Transition("gap", "forest", rate="recruitment * cover(forest)"),
            Transition("forest", "gap", rate="mortality + windthrow * near(gap)"),
        ),
        initial={"forest": 0.9},
        time=1000.0,
    )


def arid_vegetation() -> Model:
    seeds = "long_dispersal * cover(plant) + (1 - long_dispersal) * near(plant)"
    return Model(
        name="arid-vegetation",
        description="Plants restore the soil around them and compete for water at large (Kéfi and others 2007).",
        states=("degraded", "empty", "plant"),
        parameters=(
            Parameter("regeneration", 0.01, symbol="r", meaning="rate at which degraded soil recovers unaided"),
            Parameter("facilitation", 0.9, symbol="f", meaning="added rate of recovery with plants all around"),
            Parameter("degradation", 0.1, symbol="d", meaning="rate at which empty soil degrades"),
            Parameter("long_dispersal", 0.1, symbol="δ", meaning="share of seeds that land anywhere", limits=(0, 1)),
            Parameter("establishment", 0.4, symbol="b", meaning="rate of establishment without competition"),
            Parameter("competition", 0.2, symbol="c", meaning="loss of establishment under full plant cover"),
            Parameter("mortality", 0.05, symbol="m", meaning="rate at which a plant dies"),
        ),
        transitions=(
            Transition("degraded", "empty", rate="regeneration + facilitation * near(plant)"),
            Transition("empty", "degraded", rate="degradation"),
            Transition("empty", "plant", rate=f"({seeds}) * max(0, establishment - competition * cover(plant))"),
            Transition("plant", "empty", rate="mortality"),
        ),
        initial={"empty": 0.3, "plant": 0.4},
        time=500.0,
    )


def forest_fire() -> Model:
    """The rates for each neighbor are the paper's, so with four neighbors they are multiplied by 4."""
    spread = "seeding + 4 * forest_spread * near(forest)"
    return Model(
        name="forest-fire",
        description="Fire and forest spread from cell to cell, with no threshold assumed (Wuyts and Sieber 2023).",
        states=("grass", "forest", "burning", "ash"),
        parameters=(
            Parameter("seeding", 2e-4, meaning="rate at which forest appears from far-flung seeds"),
            Parameter("forest_spread", 0.03, meaning="rate at which it spreads to one neighbor"),
            Parameter("mortality", 0.02, meaning="rate at which it dies without fire"),
            Parameter("ignition", 1e-5, meaning="rate at which a cell of grass is lit: 0.1 over the number of cells"),
            Parameter("grass_burning", 9e6, meaning="rate at which grass catches from one burning neighbor"),
            Parameter("forest_burning", 1e6 / 9, meaning="rate at which forest does"),
            Parameter("burnout", 1e6, meaning="rate at which a burning cell turns to ash"),
            Parameter("regrowth", 5.0, meaning="rate at which grass returns to ash"),
        ),
        transitions=(
            Transition("grass", "forest", rate=spread),
            Transition("ash", "forest", rate=spread),
            Transition("forest", "grass", rate="mortality"),
            Transition("grass", "burning", rate="ignition + 4 * grass_burning * near(burning)"),
            Transition("forest", "burning", rate="4 * forest_burning * near(burning)"),
            Transition("burning", "ash", rate="burnout"),
            Transition("ash", "grass", rate="regrowth"),
        ),
        initial={"forest": 0.2},
        time=1000.0,
    )


def succession() -> Model:
    return Model(
        name="succession",
        description="Shrubs that escape the prescribed fires for long enough give way to forest.",
        states=("grass", "shrub", "forest"),
        parameters=(
            Parameter("arrival", 0.005, meaning="rate at which shrubs come to grass from afar"),
            Parameter("encroachment", 0.3, meaning="added rate with shrubs all around"),
            Parameter("nursing", 12.0, meaning="age from which a shrub shelters young trees"),
            Parameter("closure", 0.2, meaning="rate at which such a shrub then becomes forest"),
            Parameter("senescence", 0.0004, meaning="rise in a stand's rate of falling for each year of its age"),
        ),
        transitions=(
            Transition("grass", "shrub", rate="arrival + encroachment * near(shrub)"),
            Transition("shrub", "forest", rate="closure * (age > nursing)"),
            Transition("forest", "grass", rate="senescence * age"),
        ),
        initial={"shrub": 0.1},
        time=200.0,
        fire={"fire.regime": "periodic", "fire.interval": 5, "fire.survival": (0.5, 0.95)},
    )
