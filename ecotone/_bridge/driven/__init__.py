"""Equations that follow time, drivers and events.

`walk` has the one loop over their time. `flowing` and `stepping` move any equations through it, `systems` does so for
a `meanfield` flow or map, and `breaks` finds the times that no step of a solver may pass over.

    walk = Driven(flow, changing=["time", "rain"]).walk(signals, end=100)
    course = follow(walk, times, [Events(agenda, amounts=lambda: walk.state, apply=apply)])

Here `apply(event)` assigns to `walk.state`, or calls `walk.set_parameters`.
"""
