"""Asks Gambit about the symmetric games of several players on standard input. Gambit is not told that they are symmetric."""

import itertools
import json
import sys

import numpy
import pygambit
from scipy.integrate import solve_ivp

# Gambit takes minutes to list the equilibria of a game with more outcomes than this.
MOST_OUTCOMES = 64


def first_players_payoffs(players: int, table: list[list[float]]) -> numpy.ndarray:
    """An axis for each player. `table` has a row for each strategy, and a column for each sorted list of the others'."""
    strategies = range(len(table))
    columns = list(itertools.combinations_with_replacement(strategies, players - 1))
    payoffs = numpy.zeros([len(table)] * players)
    for own, *others in itertools.product(strategies, repeat=players):
        payoffs[own, *others] = table[own][columns.index(tuple(sorted(others)))]
    return payoffs


def symmetric_equilibria(game: pygambit.Game) -> list[list[float]]:
    found = []
    for equilibrium in pygambit.nash.enumpoly_solve(game).equilibria:
        mixes = [[equilibrium[player][name] for name in game.get_strategies(player)] for player in game.players]
        if numpy.allclose(mixes, mixes[0], atol=1e-6):
            found.append(mixes[0])
    return found


def replicate(payoffs: numpy.ndarray, time: float) -> list[float]:
    """The shares that equal shares have become at a time."""

    def growth(_: float, shares: numpy.ndarray) -> numpy.ndarray:
        earned = payoffs
        while earned.ndim > 1:
            earned = earned @ shares
        return shares * (earned - earned @ shares / shares.sum())

    equal = numpy.full(len(payoffs), 1 / len(payoffs))
    return solve_ivp(growth, (0, time), equal, rtol=1e-10, atol=1e-12).y[:, -1].tolist()


def answer(players: int, table: list[list[float]], time: float, claimed: list[list[float]]) -> dict[str, object]:
    payoffs = first_players_payoffs(players, table)
    game = pygambit.StrategicGame.from_arrays(*(payoffs.swapaxes(0, player) for player in range(players)))
    return {
        "equilibria": symmetric_equilibria(game) if payoffs.size <= MOST_OUTCOMES else None,
        "regrets": [game.mixed_strategy_profile([mix] * players).max_regret() for mix in claimed],
        "shares": replicate(payoffs, time),
    }


json.dump([answer(*question) for question in json.load(sys.stdin)], sys.stdout)
