"""What `models` prints."""

from typing import Any

from abm.errors import InputError
from ecotone._cli import terminal
from ecotone._kinds import library
from ecotone._kinds.registry import kind_of
from ecotone._output import listings
from ecotone._output.listings import typed
from ecotone._scenario.request import Request, read


def show(name: str | None, as_json: bool, latex: bool = False) -> None:
    if name:
        _show_one(name, as_json, latex)
        return
    if latex:
        raise InputError("--latex prints one model's equations. Name the model.")
    every = [_facts(each) for each in (*library.simulated(), *library.equations_only())]
    if as_json:
        terminal.say_json({"models": every})
        return
    rows = ([each["name"], ", ".join(each["commands"]), each["description"]] for each in every)
    terminal.table(["model", "commands", "what it is"], rows)
    terminal.say()
    terminal.say("`ecotone models NAME` shows a model's rules, parameters and presets.")


def _show_one(name: str, as_json: bool, latex: bool) -> None:
    is_file = name.lower().endswith(".toml")
    facts = {} if is_file else _facts(name.lower())
    kind = kind_of(read("run", name if is_file else name.lower(), {}))
    derived = kind.written_equations(latex=latex)
    if as_json:
        terminal.say_json(facts | {"equations": derived})
        return
    if facts and not latex:
        _show_model(facts)
    elif not latex:
        options, rules = kind.request.options, kind.describe().rules.values()
        for header, rows in (*map(listings.of_rules, rules), listings.of_drivers(options), listings.of_events(options)):
            if rows:
                terminal.table(header, rows)
    for line in (line for section in derived.values() for line in ("", *section)):
        terminal.say(line)


def _facts(name: str) -> dict[str, Any]:
    model = kind_of(Request(name)).describe()
    facts = {
        "name": model.name,
        "description": model.description,
        "commands": model.commands,
        "states": model.states,
        "time": model.time,
        "parameters": model.parameters,
        "initial": model.initial,
        "fire": model.fire,
        **model.rules,
        "presets": {
            title: {"description": each.description, "parameters": dict(each.parameters)}
            for title, each in library.presets(name).items()
        },
    }
    return {key: value for key, value in facts.items() if value is not None}


def _show_model(facts: dict[str, Any]) -> None:
    terminal.say(f"{facts['name']}: {facts['description']}")
    start = ", ".join(f"{state} {share:g}" for state, share in facts["initial"].items())
    terminal.say(f"It starts from {start}" + (f", and runs to time {facts['time']:g}." if "time" in facts else "."))
    if rules := facts.get("transitions") or facts.get("processes"):
        terminal.table(*listings.of_rules(rules))
    terminal.table(
        ["parameter", "symbol", "default", "meaning"],
        ([name, each["symbol"], typed(each["default"]), each["meaning"]] for name, each in facts["parameters"].items()),
    )
    if facts.get("fire"):
        heading = "its fire" if "fire.regime" in facts["fire"] else "once fire.regime is set"
        terminal.table([heading, "default"], ([name, typed(each)] for name, each in facts["fire"].items()))
    if facts["presets"]:
        rows = (
            [name, " ".join(f"{key}={typed(value)}" for key, value in each["parameters"].items()), each["description"]]
            for name, each in facts["presets"].items()
        )
        terminal.table(["preset", "sets", "what it shows"], rows)
