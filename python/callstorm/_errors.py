"""The package's exceptions, and what is added to those of a user's parts."""

import traceback


class ScenarioError(ValueError):
    """A scenario or an argument was refused. The message names the cause."""

    key: str | None
    """The scenario's key that is at fault, if one is."""
    hint: str | None
    """For a key or a name that does not exist, the one that was probably meant."""

    def __init__(self, message: str, key: str | None = None, hint: str | None = None) -> None:
        super().__init__(message)
        self.key, self.hint = key, hint


class RunError(RuntimeError):
    """A run or a study could not go on, for instance because a part broke a rule of the protocol."""


class InvalidSetting(ValueError):
    """Raised by a part's `check` to refuse a setting. The user is then told the file, the line and the value."""

    def __init__(self, setting: str, rule: str) -> None:
        super().__init__(setting, rule)
        self.setting, self.rule = setting, rule


def describe(error: BaseException) -> str:
    """One line on an exception and where it was raised, for the viewer and for a study's tables."""
    frames = traceback.extract_tb(error.__traceback__)[-1:]
    place = "".join(f" ({frame.filename}, line {frame.lineno}, in {frame.name})" for frame in frames)
    return f"{type(error).__name__}: {error}{place}"


def locate(error: BaseException, culprit: tuple[str, float] | None) -> BaseException:
    """Adds the agent and the virtual time to a part's exception."""
    if culprit is not None:
        error.add_note(f"raised by a part of the agent {culprit[0]}, at virtual time {culprit[1]:.9g} s")
    return error
