"""Environments for reinforcement learning: PettingZoo's parallel one, and Gymnasium's for a single agent."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal

try:
    import gymnasium
    import numpy
    import pettingzoo
    from gymnasium.utils import EzPickle, seeding
    from numpy.typing import NDArray
except ImportError as missing:
    raise ImportError("the environments need Gymnasium and PettingZoo: pip install 'callstorm[rl]'") from missing

from callstorm import _native
from callstorm._errors import ScenarioError
from callstorm._lab import Lab
from callstorm._scenario import Changes, ScenarioLike, changed, load
from callstorm.results import Result

__all__ = ["FEATURES", "THRESHOLDS", "OverloadEnv", "ParallelEnv", "parallel_env"]

FEATURES = tuple(_native.Episode.FEATURES)
"""The names of the figures of an observation, in order."""
THRESHOLDS = tuple(_native.Episode.thresholds())
"""The warning and the constraint threshold that each action of the kind "thresholds" sets."""

Vector = NDArray[numpy.float32]
Infos = dict[str, dict[str, Any]]
Action = Literal["rate", "thresholds", "bid"]

# For each kind of action, the scenario that is used if none is given. Calls are short, so that a short episode is steady.
DEFAULTS: dict[str, tuple[str, dict[str, Any]]] = {
    "rate": ("tandem", {"control.kind": "local-503", "duration": "30s", "traffic.holding": "1s"}),
    "thresholds": ("tandem", {"control.kind": "oc", "duration": "30s", "traffic.holding": "1s"}),
    "bid": ("market", {"negotiation.protocol": "first-price-auction"}),
}


def _choose(name: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise ScenarioError(f"{name} = {value!r}: the choices are {', '.join(choices)}")


class ParallelEnv(pettingzoo.ParallelEnv, EzPickle):  # type: ignore[misc]
    """Some agents of a scenario, each of which acts once in every `step` seconds of virtual time.

    `action` says what an action sets: the "rate" of calls that the agent admits, the "thresholds" past which it
    negotiates and rejects, or its "bid". `agents` are the names of those that are controlled. By default they are the
    servers of limited capacity for "thresholds", and otherwise those where calls enter. All others keep the scenario's
    controller. `reward` is each agent's "own" utility, or the whole "team"'s. An episode is truncated at the
    scenario's end.
    """

    metadata: ClassVar[dict[str, Any]] = {"name": "callstorm_overload_v0", "render_modes": ["ansi"]}
    result: Result | None
    """The results of the episode, once it has ended."""

    def __init__(
        self,
        scenario: ScenarioLike | None = None,
        *,
        agents: str | Sequence[str] | None = None,
        step: float = 0.1,
        action: Action = "rate",
        reward: Literal["own", "team"] = "own",
        set: Changes = None,
        lab: Lab | None = None,
        render_mode: str | None = None,
    ) -> None:
        EzPickle.__init__(
            self,
            scenario,
            agents=agents,
            step=step,
            action=action,
            reward=reward,
            set=set,
            lab=lab,
            render_mode=render_mode,
        )
        _choose("action", action, list(DEFAULTS))
        _choose("reward", reward, ["own", "team"])
        if not (isinstance(step, int | float) and step >= 1e-6):
            raise ScenarioError(f"step = {step!r}: give a number of seconds, a microsecond at least")
        self.render_mode, self._step, self._action, self._is_team = render_mode, step, action, reward == "team"
        self._lab = (lab or Lab())._native.with_external_parts()
        given = changed(load(*DEFAULTS[action], None) if scenario is None else load(scenario, None, None), set)
        self._scales, self._capacity = self._controlled(given, [agents] if isinstance(agents, str) else agents)
        self._senders = {name for name, share, _ in self._lab.deciders(given)[0] if share > 0}
        self.possible_agents, self.agents = list(self._scales), list[str]()
        self._scenario = changed(given, self._takeover(given))
        self._lab.deciders(self._scenario)

        bound = _native.Episode.BOUND
        self.observation_spaces = {
            name: gymnasium.spaces.Box(-bound, bound, (len(FEATURES),), numpy.float32) for name in self._scales
        }
        self.action_spaces: dict[str, gymnasium.Space[Any]] = {
            name: gymnasium.spaces.Discrete(len(THRESHOLDS))
            if action == "thresholds"
            else gymnasium.spaces.Box(0.0, 1.0, (1,), numpy.float32)
            for name in self._scales
        }
        self._seeds: numpy.random.Generator | None = None
        self._episode: _native.Episode | None = None
        self._latest: dict[str, Vector] = {}
        self.result = None

    def _controlled(self, scenario: _native.Scenario, names: Sequence[str] | None) -> tuple[dict[str, float], float]:
        """The controlled agents with the rate that each one's figures are divided by, and the network's capacity."""
        deciders, capacity = self._lab.deciders(scenario)
        limited = {name: own for name, _, own in deciders if own < float("inf")}
        senders = {name: share * capacity for name, share, _ in deciders if share > 0}
        scales = {name: senders.get(name) or limited.get(name) or capacity or 1.0 for name, _, _ in deciders}
        chosen = list((limited if self._action == "thresholds" else senders) if names is None else names)
        if not chosen:
            raise ScenarioError(f"agents: there is none to set the {self._action} of")
        for name in chosen:
            _choose("agents", name, list(scales))
        return {name: scales[name] for name in chosen}, capacity

    def _takeover(self, scenario: _native.Scenario) -> dict[str, Any]:
        """The keys that hand the controlled agents over."""
        changes: dict[str, Any] = {}
        for name in self._scales:
            key = f"agent.{json.dumps(name, ensure_ascii=False)}"
            changes[f"{key}.control.kind"] = "external" if self._action == "rate" else "external-negotiator"
            if self._action == "bid":
                changes[f"{key}.strategy.kind"] = "external"
        # Built-in learners among the others are trained once, and not for each episode's seed.
        if scenario.get("control.rlc.training_seed") is None:
            changes["control.rlc.training_seed"] = scenario.get("seed") or 1
        return changes

    def observation_space(self, agent: str) -> gymnasium.Space[Vector]:
        """The figures in `FEATURES`, each about the step that has just ended."""
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> gymnasium.Space[Any]:
        """A place in `THRESHOLDS`, or a number from 0 to 1 where 0.5 is the agent's capacity or its true worth."""
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: Mapping[str, Any] | None = None
    ) -> tuple[dict[str, Vector], Infos]:
        """Starts an episode. `options["set"]` changes keys of the scenario for this one, such as its load.

        With no seed, the first episode has the scenario's, and later ones draw theirs from the last that was given.
        """
        if seed is None and self._seeds is not None:
            seed = int(self._seeds.integers(2**48))
        else:
            seed = int(self._scenario.get("seed") or 1 if seed is None else seed)
            self._seeds, _ = seeding.np_random(seed)
        scenario = changed(self._scenario, (options or {}).get("set"), seed % 2**63)
        scales = [(name, scale, name in self._senders) for name, scale in self._scales.items()]
        self._episode = _native.Episode(self._lab, scenario, scales, self._action, self._step, self._capacity)
        self.agents, self.result = list(self.possible_agents), None
        self._see(self._episode.observe())
        return self._latest, {name: {"time": 0.0} for name in self.agents}

    def _see(self, seen: list[list[float]]) -> None:
        self._latest = {name: numpy.array(own, numpy.float32) for name, own in zip(self.agents, seen)}

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[dict[str, Vector], dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """Plays one step. An agent with no action goes on with its last."""
        names = self.agents
        if self._episode is None or not names:
            raise RuntimeError("no episode is under way; call reset")
        for name in actions.keys() - self._scales.keys():
            _choose("actions", name, names)
        values = [numpy.asarray(actions[name]).item() if name in actions else None for name in names]
        seen, earned, team, time, is_over = self._episode.step(values)
        self._see(seen)
        if is_over:
            self.agents, self.result = [], Result._of(self._episode.finish())
        rewards = {name: team if self._is_team else own for name, own in zip(names, earned)}
        infos = {name: {"time": time} for name in names}
        return self._latest, rewards, dict.fromkeys(names, False), dict.fromkeys(names, is_over), infos

    def render(self) -> str:
        """Each agent's latest observation, as a line of text."""
        return "\n".join(
            f"{name}: " + ", ".join(f"{feature} {figure:.2f}" for feature, figure in zip(FEATURES, seen))
            for name, seen in self._latest.items()
        )

    def close(self) -> None:
        """Ends the episode, and frees its memory."""
        self._episode, self.agents = None, []


parallel_env = ParallelEnv


class OverloadEnv(gymnasium.Env[Vector, Any], EzPickle):
    """One `agent` of a `ParallelEnv`, which takes the other arguments. By default it is the first that could be."""

    metadata = {"render_modes": ["ansi"], "render_fps": 10}  # noqa: RUF012 - Gymnasium declares it

    def __init__(self, scenario: ScenarioLike | None = None, *, agent: str | None = None, **arguments: Any) -> None:
        EzPickle.__init__(self, scenario, agent=agent, **arguments)
        self._all = ParallelEnv(scenario, agents=agent, **arguments)
        self.agent: str = self._all.possible_agents[0]
        if len(self._all.possible_agents) > 1:
            self._all = ParallelEnv(scenario, agents=self.agent, **arguments)
        self.observation_space = self._all.observation_space(self.agent)
        self.action_space = self._all.action_space(self.agent)
        self.render_mode = self._all.render_mode

    @property
    def result(self) -> Result | None:
        """The results of the episode, once it has ended."""
        return self._all.result

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Vector, dict[str, Any]]:
        """As `ParallelEnv.reset`."""
        super().reset(seed=seed)
        observations, infos = self._all.reset(seed, options)
        return observations[self.agent], infos[self.agent]

    def step(self, action: Any) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        """Plays one step."""
        name = self.agent
        observations, rewards, _, truncations, infos = self._all.step({name: action})
        return observations[name], rewards[name], False, truncations[name], infos[name]

    def render(self) -> Any:
        """The latest observation, as a line of text."""
        return self._all.render()

    def close(self) -> None:
        """Ends the episode, and frees its memory."""
        self._all.close()
