"""Two baresip softphones and a Kamailio registrar, with `callstorm live` between them."""

import json
import socket
import wave
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest
from daemons import LOCAL, Daemon, daemon, free_port, kamailio, live

SAMPLES_PER_SECOND = 8000


@dataclass
class Phone:
    """A baresip, and the connection by which it is worked."""

    daemon: Daemon
    control: socket.socket

    def command(self, name: str, parameters: str = "") -> None:
        text = json.dumps({"command": name, "params": parameters})
        self.control.sendall(f"{len(text)}:{text},".encode())


@contextmanager
def phone(folder: Path, account: str) -> Iterator[Phone]:
    """Gives a phone once it has registered."""
    folder.mkdir()
    with wave.open(str(folder / "silence.wav"), "wb") as sound:
        sound.setparams((1, 2, SAMPLES_PER_SECOND, 0, "NONE", ""))
        sound.writeframes(bytes(2 * 60 * SAMPLES_PER_SECOND))
    control = free_port()
    settings = [
        f"sip_listen {LOCAL}:0",
        f"net_interface {LOCAL}",
        f"ctrl_tcp_listen {LOCAL}:{control}",
        "audio_source aufile,silence.wav",
        "audio_player aufile,heard.wav",
        "module_path /usr/lib/baresip/modules",
        *(f"module {name}.so" for name in ("g711", "aufile")),
        *(f"module_app {name}.so" for name in ("account", "menu", "ctrl_tcp")),
    ]
    (folder / "accounts").write_text(f"{account};auth_pass=open-sesame\n")
    # The phone is given a name server of ours that says nothing, so that it asks no other.
    with socket.socket(type=socket.SOCK_DGRAM) as names:
        names.bind((LOCAL, 0))
        settings.append(f"dns_server {LOCAL}:{names.getsockname()[1]}")
        (folder / "config").write_text("\n".join(settings) + "\n")
        with daemon(folder / "baresip.log", ["stdbuf", "-o0", "baresip", "-4", "-f", folder]) as baresip:
            baresip.await_line(r"200 OK.*1 binding")
            with socket.create_connection((LOCAL, control)) as connection:
                yield Phone(baresip, connection)


@pytest.mark.parametrize("role", ["outbound proxy", "domain"])
def test_two_phones_register_with_a_password_and_make_one_call(role: str, tmp_path: Path) -> None:
    with kamailio(tmp_path, "registrar.cfg") as server, live(tmp_path, server) as proxy:
        domain = f"{LOCAL}:{proxy.port if role == 'domain' else server}"
        outbound = "" if role == "domain" else f';outbound="sip:{LOCAL}:{proxy.port}"'
        with (
            phone(tmp_path / "ann", f"<sip:ann@{domain}>{outbound}") as ann,
            phone(tmp_path / "ben", f"<sip:ben@{domain}>{outbound}") as ben,
        ):
            ann.command("dial", f"sip:ben@{domain}")
            ben.daemon.await_line("Incoming call")
            ben.command("accept")
            for party in (ann, ben):
                party.daemon.await_line("Call established")
            ann.command("hangup")
            ben.daemon.await_line("session closed")
        summary = proxy.finish()

    log = (tmp_path / "kamailio.log").read_text()
    assert all(f"challenged {request}" in log for request in ("REGISTER of ann", "REGISTER of ben", "INVITE of ann"))
    assert (summary["sessions"]["offered"], summary["sessions"]["succeeded"]) == (1, 1)
    assert not any(summary["dropped_datagrams"].values())
