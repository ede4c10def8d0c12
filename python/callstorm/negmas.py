"""Lets a negotiator of NegMAS play a side in Callstorm's alternating offers."""

import random
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

try:
    import negmas
    import numpy
    from negmas.helpers.rand import apply_seed
    from negmas.sao import ResponseType, SAOCallNegotiator, SAOMechanism, SAOResponse
except ImportError as missing:
    raise ImportError("the adapter needs NegMAS: pip install 'callstorm[negmas]'") from missing

from callstorm._native import AgentId, Bargain
from callstorm.parts import Strategy
from callstorm.values import Response

__all__ = ["NegmasStrategy", "strategy"]

# NegMAS draws from the process's own generators, so only one of its negotiators may think at a time.
_GENERATORS = threading.RLock()


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """Seeds the generators that NegMAS uses, and afterwards gives the user's own code its numbers back."""
    with _GENERATORS:
        before = random.getstate(), numpy.random.get_state()
        apply_seed(seed)
        try:
            yield
        finally:
            random.setstate(before[0])
            numpy.random.set_state(before[1])


class _OtherSide(SAOCallNegotiator):  # type: ignore[misc]
    """Stands for the agent at the other end of the link. Its moves are passed to the mechanism's `step`."""

    def __call__(self, state: Any, dest: str | None = None) -> Any:
        return SAOResponse(ResponseType.END_NEGOTIATION, None)


class _Mechanism(SAOMechanism):  # type: ignore[misc]
    """Its relative time is our progress, so that both sides have one clock. NegMAS's own is a step ahead."""

    def _relative_time_for(self, nmi: Any) -> float:
        return float(min(1.0, self._current_state.step / (nmi.n_steps - 1)))


class _Session:
    """One bargain as a mechanism of NegMAS. Each issue's values count from 0, and a step is one offer."""

    def __init__(self, make: Callable[[], Any], bargain: Bargain) -> None:
        deals = bargain.deals
        levels = {name: sorted({getattr(deal, name) for deal in deals}) for name in ("rate", "duration", "price")}
        issues = {name: values for name, values in levels.items() if len(values) > 1 or name == "rate"}
        self.outcomes = [tuple(values.index(getattr(deal, name)) for name, values in issues.items()) for deal in deals]
        self.places = {outcome: place for place, outcome in enumerate(self.outcomes)}
        space = negmas.make_os([negmas.make_issue(len(values), name) for name, values in issues.items()])
        # On this scale no deal is worth 0 and the best deal 1, as many negotiators assume.
        shares = {outcome: bargain.share(place) for outcome, place in self.places.items()}
        utility = negmas.MappingUtilityFunction(shares, default=-1.0, outcome_space=space, reserved_value=0.0)

        # The step after the last offer is for its answer.
        steps = bargain.offers_made + bargain.offers_left + 1
        self.mechanism = _Mechanism(outcome_space=space, n_steps=steps, one_offer_per_step=True, sync_calls=True)
        self.other, own = _OtherSide(id="other", name="other"), make()
        for side in [self.other, own] if bargain.their_offers else [own, self.other]:
            self.mechanism.add(side, **({"preferences": utility} if side is own else {}))

    def answer(self, offers: list[int]) -> Response:
        if offers:
            self.mechanism.step({self.other.id: SAOResponse(ResponseType.REJECT_OFFER, self.outcomes[offers[-1]])})
        state = self.mechanism.step()
        if state.agreement is not None:
            return Response.accept()
        if state.broken or state.current_offer is None or state.current_proposer == self.other.id:
            return Response.walk_away()
        if tuple(state.current_offer) not in self.places:
            raise ValueError(f"the negotiator offered {state.current_offer!r}, which is not a possible deal")
        return Response.offer(self.places[tuple(state.current_offer)])


class NegmasStrategy(Strategy):
    """Bargains through a negotiator of NegMAS. `make` returns a new one, with no preferences, for each bargain."""

    def __init__(self, make: Callable[[], Any]) -> None:
        self._make = make
        self._sessions: dict[tuple[AgentId, bool], _Session] = {}

    def respond(self, bargain: Bargain) -> Response:
        key = bargain.partner, bargain.buys
        with _seeded(self.random.bits()):
            if not bargain.my_offers:
                self._sessions[key] = _Session(self._make, bargain)
            return self._sessions[key].answer(bargain.their_offers)


def strategy(negotiator: Callable[..., Any], /, **arguments: Any) -> Callable[[], NegmasStrategy]:
    """What `Lab.strategy` takes, for a class of negotiator and the arguments to make each with.

    For instance, `lab.strategy("micro-negmas", callstorm.negmas.strategy(negmas.MiCRONegotiator))`.
    """
    return partial(NegmasStrategy, partial(negotiator, **arguments))
