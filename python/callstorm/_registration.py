"""A user's class as the engine knows it: its settings, and how to make an object for an agent."""

import copy
import inspect
import json
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

from callstorm._errors import InvalidSetting
from callstorm.parts import Controller, Formation, Needs, Part, Protocol, Selector, Source, Strategy, Utility

# Each kind's base class, and the methods that have no default.
KINDS: dict[str, tuple[type[Part], list[str]]] = {
    "controller": (Controller, ["admit"]),
    "strategy": (Strategy, []),
    "protocol": (Protocol, ["receive"]),
    "utility": (Utility, ["value"]),
    "selector": (Selector, ["select"]),
    "formation": (Formation, ["head", "groups"]),
    "source": (Source, ["next"]),
}
# The types that a scenario can hold, as an error names them.
TYPES = {"bool": "true or false", "int": "a whole number", "float": "a number", "str": "a text"}


def _in_a_scenario(default: object) -> object:
    """A default, if a scenario could hold it unchanged, and otherwise None."""
    try:
        return default if json.loads(json.dumps(default, allow_nan=False)) == default else None
    except (TypeError, ValueError):
        return None


def _type_of(parameter: inspect.Parameter) -> str:
    """The annotation's name or else the default's type. A default of 5 does not rule out 2.5."""
    if parameter.annotation is not parameter.empty:
        return str(getattr(parameter.annotation, "__name__", parameter.annotation))
    return "float" if type(parameter.default) is int else type(parameter.default).__name__


def _require_name(name: object) -> None:
    if not isinstance(name, str) or not re.fullmatch(r"[\w-]+", name):
        raise ValueError(f"a part's name is made of letters, digits, - and _, and {name!r} is not")


Check = Callable[[dict[str, Any]], bool | float]


@dataclass(frozen=True)
class OwnProperty:
    """A property for audits."""

    name: str
    check: Check
    given_statement: str | None
    on_average: bool

    def __post_init__(self) -> None:
        _require_name(self.name)
        if not callable(self.check):
            raise TypeError(f"give a function that takes a run's summary, not {self.check!r}")

    @property
    def statement(self) -> str:
        return self.given_statement or (self.check.__doc__ or "A property of your own.").strip().split("\n")[0]

    def margin(self, summary: dict[str, Any]) -> float:
        """A number that is negative where the property does not hold."""
        try:
            answer = self.check(summary)
        except Exception as error:
            error.add_note(f"in the property {self.name}")
            raise
        is_truth = type(answer).__name__ in ("bool", "bool_")
        if is_truth == self.on_average or not (is_truth or isinstance(answer, Real)) or math.isnan(answer):
            wanted = "a number, since it is judged on average" if self.on_average else "True or False"
            raise TypeError(f"the property {self.name} must return {wanted}, not {answer!r}")
        return float(answer) - is_truth


@dataclass(frozen=True)
class Registration:
    """One part of a lab. `factory` is a class, or any function that returns an object of one."""

    kind: str
    name: str
    factory: Callable[..., Part]
    given_summary: str | None

    def __post_init__(self) -> None:
        base = KINDS[self.kind][0]
        _require_name(self.name)
        if isinstance(self.factory, type):
            self._require_fit(self.factory)
        elif not callable(self.factory):
            raise TypeError(f"give a class derived from callstorm.{base.__name__}, not the object {self.factory!r}")

    def _require_fit(self, given: type) -> None:
        base, required = KINDS[self.kind]
        if not issubclass(given, base):
            raise TypeError(f"{given.__name__} must be derived from callstorm.{base.__name__}")
        for method in required:
            if getattr(given, method) is getattr(base, method):
                raise TypeError(f"{given.__name__} must define {method}")

    def _declared(self, name: str, default: Any) -> Any:
        """An attribute of the class, also behind `functools.partial`."""
        return getattr(getattr(self.factory, "func", self.factory), name, default)

    def _parameters(self) -> list[inspect.Parameter]:
        parameters = inspect.signature(self.factory).parameters.values()
        return [one for one in parameters if one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY)]

    @property
    def summary(self) -> str:
        return self.given_summary or (self._declared("__doc__", None) or "written in Python").strip().split("\n")[0]

    @property
    def needs(self) -> Needs:
        needs: Needs = self._declared("needs", Needs())
        return needs

    @property
    def audit_over(self) -> list[tuple[str, list[float]]]:
        return [(setting, list(values)) for setting, values in self._declared("audit_over", {}).items()]

    @property
    def files(self) -> list[str]:
        return list(self._declared("file_settings", ()))

    @property
    def defaults(self) -> str:
        return json.dumps({one.name: _in_a_scenario(one.default) for one in self._parameters()})

    def refusal(self, settings: dict[str, Any]) -> tuple[str, str] | None:
        """The setting that is wrong and the rule that it breaks, if there is one."""
        for one in self._parameters():
            if one.name not in settings:
                if one.default is one.empty:
                    return one.name, "this setting has no default, so give it a value"
                continue
            wanted, given = _type_of(one), type(settings[one.name]).__name__
            if wanted in TYPES and wanted != given and (wanted, given) != ("float", "int"):
                return one.name, f"expected {TYPES[wanted]}"
        try:
            self._declared("check", Part.check)(copy.deepcopy(settings))
        except InvalidSetting as invalid:
            return invalid.setting, invalid.rule
        return None

    def make(self, settings: dict[str, Any]) -> tuple[Part, list[tuple[str, Any]]]:
        """An object for one agent, and those of its methods that are not the base class's."""
        part, base = self.factory(**settings), KINDS[self.kind][0]
        self._require_fit(type(part))
        names = [name for name, method in vars(base).items() if inspect.isfunction(method)]
        methods = [(name, getattr(part, name)) for name in names]
        inherited = [getattr(base, name) for name in names]
        return part, [
            (name, own) for name, own in methods if callable(own) and getattr(own, "__func__", None) not in inherited
        ]
