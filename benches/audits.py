"""Audits every built-in protocol in `market` and in drawn societies, and times the default audit.

python benches/audits.py target/release/callstorm OUT
"""

import argparse
import json
import subprocess
import time
from pathlib import Path

from networks import PROTOCOLS, Json


def audit(program: str, *flags: str) -> Json:
    findings: Json = json.loads(subprocess.check_output([program, "audit", "--json", *flags]))
    return findings


def cells(findings: Json) -> dict[str, str]:
    """The gain of each kind of deviation, marked by its verdict, and whether each property holds."""

    def gain(best: Json) -> str:
        shown = f"{100 * best['share']['mean']:.0f}%".replace("-0%", "0%").replace("-", "−")
        return {"pays": f"**{shown}**", "pays-alone": f"({shown})", "unclear": f"{shown}?"}.get(best["verdict"], shown)

    gains = {best["kind"]: gain(best) for best in findings["kinds"]}
    return gains | {f"`{one['name']}`": "holds" if one["holds"] else "**fails**" for one in findings["properties"]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program")
    parser.add_argument("out", type=Path, help="the folder for each protocol's report")
    parser.add_argument("--societies", default="100")
    parser.add_argument("--only", nargs="+", default=PROTOCOLS)
    given = parser.parse_args()
    start = time.perf_counter()
    audit(given.program, "--jobs=2")
    print(f"The default audit of market takes {time.perf_counter() - start:.0f} s on two cores.\n", flush=True)
    columns = {}
    for name in given.only:
        flags = [f"--set=negotiation.protocol={name}", f"--societies={given.societies}", f"--out={given.out / name}"]
        columns[f"`{name}`"] = cells(audit(given.program, *flags))
    print(f"| | {' | '.join(columns)} |\n|---{'|---' * len(columns)}|")
    for row in next(iter(columns.values())):
        print(f"| {row} | {' | '.join(column[row] for column in columns.values())} |")


if __name__ == "__main__":
    main()
