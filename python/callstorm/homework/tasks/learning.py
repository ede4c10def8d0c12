"""Homework 4: a policy. This one needs the extra "rl" of the package.

Ten times a second, the agent where calls enter chooses how many to admit. An action is from 0 to 1, and 0.5 admits
the nominal capacity. The agent does not know whether the server behind it has slowed down. `seen["open"]` is the
number of its calls that are still waiting, over the capacity. Reach 95% of the best reward in both cases. Find a
policy by hand, or train one as the third notebook does.

Check it with: python -m callstorm.homework learning
"""


def answer(seen: dict[str, float]) -> float:
    return 0.5
