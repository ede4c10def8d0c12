"""Runs the commands and the Python of the manual, and follows its links.

A page's blocks run in order, in an empty folder of its own:

- An `sh` block runs in bash if one of its commands is `callstorm`. What must not run here is fenced as `shell`.
- A `text` block directly after it shows its output. Each line must be a line of the real output, in that order, though
  spacing may differ. A line of `...` stands for what is left out. Fingerprints and event counts are not compared.
- The `python` blocks share one namespace.
"""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import types
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^( *)```(\S*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
LONGEST_BLOCK_S = 90

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@dataclass
class Block:
    language: str
    code: str
    line: int
    shown_output: str = ""


def blocks(text):
    found, end = [], 0
    for fence in FENCE.finditer(text):
        indent, language, code = fence.groups()
        code = re.sub(f"(?m)^{indent}", "", code)
        if language == "text" and found and not text[end : fence.start()].strip():
            found[-1].shown_output = code
        found.append(Block(language, code, text.count("\n", 0, fence.start()) + 1))
        end = fence.end()
    return found


def comparable_lines(output):
    output = re.sub(r"\b[0-9a-f]{16}\b", "FINGERPRINT", output)
    output = re.sub(r'\d[\d,]* events\b|\bevents"?:? +\d[\d,]*', "EVENTS", output)
    return [" ".join(line.split()) for line in output.splitlines() if line.strip() not in ("", "...")]


def first_missing_line(shown, real):
    remaining = iter(comparable_lines(real))
    return next((line for line in comparable_lines(shown) if line not in remaining), None)


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(text):
    """The anchors that GitHub gives to the headings, and those written by hand."""
    found = set()
    for heading in re.findall(r"(?m)^#{1,6} +(.+)$", text):
        words = re.sub(r"\[([^\]]*)\]\([^)]*\)", r"\1", heading).strip().lower()
        anchor = stem = re.sub(r"[^\w\- ]", "", words).replace(" ", "-")
        repeats = 0
        while anchor in found:
            repeats += 1
            anchor = f"{stem}-{repeats}"
        found.add(anchor)
    return found | set(re.findall(r'<a (?:id|name)="([^"]+)"', text))


def broken_links(page):
    text = re.sub(r"`[^`\n]*`", "", prose(page))
    broken = []
    for link in re.findall(r"\]\(([^)\s]+)[^)]*\)", text):
        url = urlsplit(link)
        if url.scheme or url.netloc:
            continue
        target = page.parent / unquote(url.path) if url.path else page
        has_headings = url.fragment and target.suffix == ".md"
        if not target.exists() or (has_headings and unquote(url.fragment) not in anchors(prose(target))):
            broken.append(link)
    return broken


@pytest.fixture
def program_on_path(tmp_path_factory, monkeypatch):
    """Makes `callstorm` the program that CALLSTORM_BIN names, or else the installed package's own command."""
    named = os.environ.get("CALLSTORM_BIN")
    program = [os.path.abspath(shutil.which(named) or named)] if named else [sys.executable, "-m", "callstorm"]
    script = tmp_path_factory.mktemp("bin") / "callstorm"
    script.write_text(f'#!/bin/sh\nexec {shlex.join(program)} "$@"\n')
    script.chmod(0o755)
    monkeypatch.setenv("PATH", str(script.parent), prepend=os.pathsep)


def run_commands(block, place):
    with subprocess.Popen(
        ["bash", "-e", "-o", "pipefail", "-c", block.code],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        process_group=0,
    ) as shell:
        try:
            output, _ = shell.communicate(timeout=LONGEST_BLOCK_S)
        except subprocess.TimeoutExpired:
            pytest.fail(f"{place} is still running after {LONGEST_BLOCK_S} s; shorten it, or fence it as `shell`")
        finally:
            # The whole group, since a server that the block started would outlive its shell.
            if shell.returncode is None:
                os.killpg(shell.pid, signal.SIGKILL)
    assert shell.returncode == 0, f"{place} exits with {shell.returncode}:\n{output}"
    missing = first_missing_line(block.shown_output, output)
    assert missing is None, f"{place} shows the line {missing!r}, but prints:\n{output}"


@every_page
@pytest.mark.usefixtures("program_on_path")
def test_the_examples_run_and_print_what_is_shown(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # As in a notebook, so that the page's classes can be dataclasses and can be sent to other processes.
    main = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", main)
    for block in blocks(page.read_text(encoding="utf-8")):
        if block.language == "sh" and re.search(r"(?m)^callstorm\b", block.code):
            run_commands(block, f"{page.name}, line {block.line},")
        elif block.language == "python":
            # The blank lines make a traceback point at the page's own line.
            exec(compile("\n" * block.line + block.code, str(page), "exec"), vars(main))  # noqa: S102


@every_page
def test_every_relative_link_and_anchor_resolves(page):
    assert broken_links(page) == []


def test_output_belongs_only_to_the_block_directly_before_it():
    found = blocks("```sh\na\n```\n\n```text\nb\n```\n\n```sh\nc\n```\n\nWords.\n\n```text\nd\n```\n")
    assert [(block.code, block.shown_output) for block in found if block.language == "sh"] == [
        ("a\n", "b\n"),
        ("c\n", ""),
    ]


def test_a_changed_figure_is_noticed_and_a_changed_fingerprint_is_not():
    real = "Fingerprint 0123456789abcdef.\n12 events\ngoodput   300/s\ndelay 0.189\n"
    assert first_missing_line("Fingerprint fedcba9876543210.\n1,345 events\n...\ndelay  0.189\n", real) is None
    assert first_missing_line("delay 0.18\n", real) == "delay 0.18"
    assert first_missing_line("delay 0.189\ngoodput 300/s\n", real) == "goodput 300/s"


def test_a_missing_file_or_heading_is_noticed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# Jain's `index`\n[a](#jains-index) [b](page.md#gone) ![c](gone.svg) [d](https://example.org)\n")
    assert broken_links(page) == ["page.md#gone", "gone.svg"]
