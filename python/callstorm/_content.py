"""What a message carries, as a protocol reads it and as the results write it."""

import dataclasses
import enum
import json
import math
from collections.abc import Mapping
from typing import Any

from callstorm._native import AgentId, Conversation, Demand

# A value that holds itself is written down to this depth.
DEEPEST = 20


class Content(dict[str, Any]):
    """A message's content. Whatever its kind, the key "value" gives what the message was made with."""

    def __init__(self, fields: Mapping[str, Any], value: Any) -> None:
        super().__init__(fields)
        self.value = value

    def __missing__(self, key: str) -> Any:
        if key == "value":
            return self.value
        if key == "figures" and isinstance(self.value, list | tuple):
            return [float(figure) for figure in self.value]
        raise KeyError(key)

    def get(self, key: str, default: Any = None, /) -> Any:
        return self.value if key == "value" else super().get(key, default)

    def __reduce__(self) -> tuple[Any, ...]:
        return Content, (dict(self), self.value)


def carried(given: Any) -> Any:
    """The value that a message is to carry, also where the content of another is passed on."""
    return given.value if isinstance(given, Content) else given


def _plain(value: Any, depth: int) -> Any:
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, AgentId):
        return value._written
    if isinstance(value, enum.Enum):
        return value.name
    if depth == 0:
        return "..."
    inner = _parts(value)
    if isinstance(inner, Mapping) and any(isinstance(key, tuple | frozenset) for key in inner):
        # JSON has no keys with parts.
        return _plain(list(inner.items()), depth - 1)
    if isinstance(inner, Mapping):
        return {str(_plain(key, depth - 1)): _plain(field, depth - 1) for key, field in inner.items()}
    if isinstance(inner, list | tuple):
        return [_plain(item, depth - 1) for item in inner]
    if isinstance(inner, set | frozenset):
        return sorted((_plain(item, depth - 1) for item in inner), key=str)
    return _plain(inner, depth - 1)


def _parts(value: Any) -> Any:
    """A value as a mapping, a sequence, a set or a plain value."""
    if isinstance(value, Demand):
        return value.lots
    if isinstance(value, Conversation):
        return {"initiator": value.initiator, "number": value.number}
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        return value._asdict()
    if isinstance(value, Mapping | list | tuple | set | frozenset):
        return value
    if hasattr(value, "tolist"):
        return value.tolist()
    # The default text of an object holds its address, which would differ from run to run.
    has_own_text = any("__repr__" in vars(kind) for kind in type(value).__mro__[:-1])
    return str(value) if has_own_text else getattr(value, "__dict__", {})


def written(value: Any) -> str:
    """Any value as JSON."""
    return json.dumps(_plain(value, DEEPEST))
