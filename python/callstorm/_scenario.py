"""Scenarios from a name, a file or a dict."""

import json
import os
from collections.abc import Mapping
from typing import Any

from callstorm import _native
from callstorm._errors import ScenarioError

ScenarioLike = str | os.PathLike[str] | Mapping[str, Any]
"""A built-in scenario's name, the path of a file, or the tables of a scenario as nested dicts."""
Changes = Mapping[str, Any] | None
"""Dotted keys and their values, as `--set` takes them."""


def _plain(value: Any) -> Any:
    """Paths, ranges, and the numbers and arrays of NumPy, as JSON can hold them."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, range):
        return list(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"a scenario cannot hold {value!r}")


def to_json(value: Any, key: str) -> str:
    """Infinity becomes the text "unlimited", which a capacity may be."""
    try:
        return json.dumps(json.loads(json.dumps(value, default=_plain), parse_constant=_constant))
    except (TypeError, ValueError, RecursionError) as cause:
        raise ScenarioError(f"{key}: {cause}", key) from None


def _constant(name: str) -> str:
    return {"Infinity": "unlimited", "-Infinity": "-inf"}.get(name, "nan")


def changed(scenario: _native.Scenario, changes: Changes, seed: int | None = None) -> _native.Scenario:
    """A copy of `scenario` with some keys set."""
    changes = {**(changes or {}), **({} if seed is None else {"seed": seed})}
    return scenario.changed([(key, to_json(value, key)) for key, value in changes.items()])


def load(scenario: ScenarioLike, changes: Changes, seed: int | None) -> _native.Scenario:
    """Reads a scenario. In a dict, a dotted key at the top counts as a change."""
    if not isinstance(scenario, Mapping):
        return changed(_native.Scenario.load(scenario), changes, seed)
    dotted = {key: value for key, value in scenario.items() if "." in str(key)}
    tables = {key: value for key, value in scenario.items() if key not in dotted}
    return changed(changed(_native.Scenario.parse(to_json(tables, "scenario")), dotted), changes, seed)
