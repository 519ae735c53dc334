"""What `models` prints."""

from typing import Any

from abm.errors import InputError
from abm.individuals.counts.model import Counts
from abm.individuals.model import Individuals
from abm.library import INDIVIDUALS
from abm.model import Model, initial_shares
from ecotone._cli import terminal
from ecotone._models import equations_only, models, presets


def show(name: str | None, as_json: bool, latex: bool = False) -> None:
    if name:
        _show_one(name, as_json, latex)
        return
    if latex:
        raise InputError("--latex prints one model's equations. Name the model.")
    every = [_facts(each) for each in (*models(), *INDIVIDUALS, *equations_only())]
    if as_json:
        terminal.say_json({"models": every})
        return
    rows = ([each["name"], ", ".join(each["commands"]), each["description"]] for each in every)
    terminal.table(["model", "commands", "what it is"], rows)
    terminal.say()
    terminal.say("`ecotone models NAME` shows a model's rules, parameters and presets.")


def _show_one(name: str, as_json: bool, latex: bool) -> None:
    from ecotone._bridge import listing
    from ecotone._scenario.request import read

    is_file = name.lower().endswith(".toml")
    facts = {} if is_file else _facts(name.lower())
    derived = listing.lines(read(name if is_file else name.lower(), {}), latex)
    if not derived and (latex or is_file):
        raise InputError(f"{name} is not a cell model, so no equations are derived from it.")
    if as_json:
        terminal.say_json(facts | {"equations": derived})
        return
    if facts and not latex:
        _show_model(facts)
    for line in (line for section in derived.values() for line in ("", *section)):
        terminal.say(line)


def _facts(name: str) -> dict[str, Any]:
    if name in INDIVIDUALS:
        facts = _of_individuals(name)
    else:
        facts = _of_equations(name) if name not in models() and name in equations_only() else _of_cell_model(name)
    examples = {
        title: {"description": each.description, "parameters": dict(each.parameters)}
        for title, each in presets(name).items()
    }
    return facts | {"presets": examples}


def _of_equations(name: str) -> dict[str, Any]:
    import meanfield
    from meanfield._library import LIBRARY

    system, published = meanfield.model(name), LIBRARY[name]
    return {
        "name": name,
        "description": published.description,
        "commands": ["analyze"],
        "states": system.states,
        "initial": dict(system.start),
        "parameters": {
            each.name: {
                "default": each.default,
                "symbol": each.symbol,
                "meaning": each.meaning + _choices(each.choices),
            }
            for each in published.settings({})
        },
    }


def _choices(choices: tuple[str, ...]) -> str:
    return f" ({', '.join(choices)})" if choices else ""


def _of_cell_model(name: str) -> dict[str, Any]:
    model = models(name)
    return _of_simulated(model) | {
        "initial": dict(zip(model.states, initial_shares(model.states, model.initial), strict=True)),
        "fire": dict(model.fire),
        "transitions": [{"from": each.source, "to": each.target, "rate": each.rate} for each in model.transitions],
    }


def _of_individuals(name: str) -> dict[str, Any]:
    model = INDIVIDUALS[name]({})
    facts = _of_simulated(model) | {"initial": dict(model.initial)}
    if isinstance(model, Counts):
        facts["processes"] = [
            {
                "process": type(each).__name__.lower() + "".join(f" to {target}" for target in each[2:]),
                "state": each.state,
                "rate": each.rate,
            }
            for each in model.processes
        ]
    return facts


def _of_simulated(model: Model | Individuals) -> dict[str, Any]:
    return {
        "name": model.name,
        "description": model.description,
        "commands": ["run", "compare", "analyze"],
        "states": model.states,
        "time": model.time,
        "parameters": {
            each.name: {"default": each.value, "symbol": each.symbol, "meaning": each.meaning + _choices(each.choices)}
            for each in model.parameters
        },
    }


def _show_model(facts: dict[str, Any]) -> None:
    terminal.say(f"{facts['name']}: {facts['description']}")
    start = ", ".join(f"{state} {share:g}" for state, share in facts["initial"].items())
    terminal.say(f"It starts from {start}" + (f", and runs to time {facts['time']:g}." if "time" in facts else "."))
    if rules := facts.get("transitions") or facts.get("processes"):
        terminal.table(list(rules[0]), (list(each.values()) for each in rules))
    terminal.table(
        ["parameter", "symbol", "default", "meaning"],
        (
            [name, each["symbol"], _typed(each["default"]), each["meaning"]]
            for name, each in facts["parameters"].items()
        ),
    )
    if facts.get("fire"):
        terminal.table(
            ["once fire.regime is set", "default"], ([name, _typed(each)] for name, each in facts["fire"].items())
        )
    if facts["presets"]:
        rows = (
            [name, " ".join(f"{key}={_typed(value)}" for key, value in each["parameters"].items()), each["description"]]
            for name, each in facts["presets"].items()
        )
        terminal.table(["preset", "sets", "what it shows"], rows)


def _typed(value: Any) -> str:
    """A value as `--set` takes it."""
    if isinstance(value, tuple | list):
        return ",".join(map(_typed, value))
    return value if isinstance(value, str) else f"{value:g}"
