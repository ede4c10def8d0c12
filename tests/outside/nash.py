"""Asks nashpy for the symmetric equilibria and the replicator dynamics of the games on standard input."""

import json
import sys

import nashpy
import numpy


def answer(payoffs, time):
    """The symmetric equilibria of a game, and the shares that equal shares have become at a time."""
    matrix = numpy.array(payoffs)
    game = nashpy.Game(matrix, matrix.T)
    symmetric = [row.tolist() for row, column in game.vertex_enumeration() if numpy.allclose(row, column)]
    shares = game.replicator_dynamics(timepoints=numpy.linspace(0, time, 100))[-1]
    return symmetric, shares.tolist()


json.dump([answer(*question) for question in json.load(sys.stdin)], sys.stdout)
