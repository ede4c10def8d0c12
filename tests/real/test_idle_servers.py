"""`auto` in front of two Kamailios that are slow to respond, though they have capacity to spare."""

import asyncio
import random
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

import pytest
from daemons import LOCAL, PATIENCE_S, kamailio, live

CALLS = 400
CALLS_PER_SECOND = 20
# For each kind of server, the least and the most seconds that its callees take to ring.
RINGS_AFTER = {"LOOKUP": (0.0, 0.0), "STATELESS": (0.1, 1.5)}

Address = tuple[str, int]


class Callee(asyncio.DatagramProtocol):
    """Rings after a while, and answers at once."""

    transport: asyncio.DatagramTransport

    def __init__(self, rings_after: tuple[float, float]) -> None:
        self.rings_after = rings_after
        self.random = random.Random(2)

    def datagram_received(self, data: bytes, addr: Address) -> None:
        asyncio.get_running_loop().call_later(self.random.uniform(*self.rings_after), self.answer, data, addr)

    def answer(self, invite: bytes, server: Address) -> None:
        headers = invite.partition(b"\r\n")[2].replace(b"<sip:callee@test>", b"<sip:callee@test>;tag=2")
        for status in (b"180 Ringing", b"200 OK"):
            self.transport.sendto(b"SIP/2.0 " + status + b"\r\n" + headers, server)


class Caller(asyncio.DatagramProtocol):
    """Waits for the final responses to all calls."""

    def __init__(self) -> None:
        self.finals = 0
        self.has_all = asyncio.Event()

    def datagram_received(self, data: bytes, addr: Address) -> None:
        self.finals += not data.startswith(b"SIP/2.0 1")
        if self.finals == CALLS:
            self.has_all.set()


async def make_calls(proxy: int, rings_after: tuple[float, float]) -> None:
    """Makes calls with Poisson arrivals, and returns when all have ended."""
    loop = asyncio.get_running_loop()
    answering, callee = await loop.create_datagram_endpoint(lambda: Callee(rings_after), local_addr=(LOCAL, 0))
    callee.transport = answering
    calling, caller = await loop.create_datagram_endpoint(Caller, local_addr=(LOCAL, 0))
    gaps = random.Random(1)
    try:
        for call in range(CALLS):
            await asyncio.sleep(gaps.expovariate(CALLS_PER_SECOND))
            lines = [
                f"INVITE sip:callee@{LOCAL}:{answering.get_extra_info('sockname')[1]} SIP/2.0",
                f"Via: SIP/2.0/UDP {LOCAL}:{calling.get_extra_info('sockname')[1]};branch=z9hG4bK-{call}",
                "From: <sip:caller@test>;tag=1",
                "To: <sip:callee@test>",
                f"Call-ID: {call}@test",
                "CSeq: 1 INVITE",
                "Content-Length: 0",
            ]
            calling.sendto("\r\n".join([*lines, "", ""]).encode(), (LOCAL, proxy))
        await asyncio.wait_for(caller.has_all.wait(), PATIENCE_S)
    finally:
        calling.close()
        answering.close()


@pytest.fixture(scope="module")
def summaries(tmp_path_factory: pytest.TempPathFactory) -> Iterator[dict[str, dict[str, Any]]]:
    """The proxy's summary for each kind of server. Both are called at once, to save time."""
    with ExitStack() as running:
        proxies = {}
        for kind in RINGS_AFTER:
            folder = tmp_path_factory.mktemp(kind)
            # The lookups keep two of the workers busy on average.
            server = running.enter_context(kamailio(folder, "idle.cfg", kind, workers=16))
            proxies[kind] = running.enter_context(live(folder, server))

        async def call_both() -> None:
            await asyncio.gather(*(make_calls(proxy.port, RINGS_AFTER[kind]) for kind, proxy in proxies.items()))

        asyncio.run(call_both())
        yield {kind: proxy.finish() for kind, proxy in proxies.items()}


@pytest.mark.parametrize("kind", RINGS_AFTER)
def test_auto_rejects_at_most_one_call_in_a_hundred(kind: str, summaries: dict[str, dict[str, Any]]) -> None:
    sessions = summaries[kind]["sessions"]
    assert sessions["offered"] == CALLS and sessions["succeeded"] >= 0.99 * CALLS, sessions
