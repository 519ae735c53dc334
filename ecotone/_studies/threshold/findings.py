"""What a search on the lattice finds."""

from dataclasses import dataclass, field

from ecotone._studies.threshold.bisection import Estimate
from ecotone._studies.threshold.runs import Run
from ecotone._studies.threshold.scan import Change, Sample


@dataclass
class Findings:
    """`hysteresis` and `pinned` have None for an end that lies beyond the range."""

    samples: list[Sample] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)  # In persistence or invasion. The threshold is the first.
    threshold: Estimate | None = None
    hysteresis: tuple[Estimate | None, Estimate | None] | None = None
    front: Estimate | None = None
    pinned: tuple[float | None, float | None] | None = None
    died_out: list[str] = field(default_factory=list)  # Other states, near the threshold.
    decisive: list[tuple[Run, bool]] = field(default_factory=list)  # The long runs near the threshold, with verdicts.
