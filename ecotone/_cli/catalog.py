"""What `models` prints."""

from typing import Any

from abm.model import initial_shares
from ecotone._cli import terminal
from ecotone._models import entry, models


def show(name: str | None, as_json: bool) -> None:
    if as_json:
        terminal.say_json(_facts(name) if name else {"models": [_facts(each) for each in models()]})
    elif name:
        _show_model(_facts(name))
    else:
        terminal.table(["model", "what it is"], ([name, model.description] for name, model in models().items()))
        terminal.say()
        terminal.say("`ecotone models NAME` shows a model's rules, parameters and presets.")


def _facts(name: str) -> dict[str, Any]:
    model = models(name)
    return {
        "name": model.name,
        "description": model.description,
        "states": model.states,
        "initial": dict(zip(model.states, initial_shares(model.states, model.initial), strict=True)),
        "time": model.time,
        "transitions": [{"from": each.source, "to": each.target, "rate": each.rate} for each in model.transitions],
        "parameters": {
            each.name: {"default": each.value, "symbol": each.symbol, "meaning": each.meaning}
            for each in model.parameters
        },
        "presets": {
            title: {"description": preset.description, "parameters": dict(preset.parameters)}
            for title, preset in entry(name).presets.items()
        },
    }


def _show_model(facts: dict[str, Any]) -> None:
    terminal.say(f"{facts['name']}: {facts['description']}")
    start = ", ".join(f"{state} {share:g}" for state, share in facts["initial"].items())
    terminal.say(f"It starts from {start}, and runs to time {facts['time']:g}.")
    terminal.table(["from", "to", "rate"], (list(each.values()) for each in facts["transitions"]))
    terminal.table(
        ["parameter", "symbol", "default", "meaning"],
        (
            [name, each["symbol"], _typed(each["default"]), each["meaning"]]
            for name, each in facts["parameters"].items()
        ),
    )
    if facts["presets"]:
        rows = (
            [name, " ".join(f"{key}={_typed(value)}" for key, value in each["parameters"].items()), each["description"]]
            for name, each in facts["presets"].items()
        )
        terminal.table(["preset", "sets", "what it shows"], rows)


def _typed(value: Any) -> str:
    """A value as `--set` takes it."""
    if isinstance(value, tuple):
        return ",".join(map(_typed, value))
    return value if isinstance(value, str) else f"{value:g}"
