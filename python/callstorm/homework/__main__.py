"""Writes a homework's task, or checks the answer."""

import argparse
import sys
from pathlib import Path

from callstorm import RunError
from callstorm.homework import NAMES, check, task


def main() -> int:
    parser = argparse.ArgumentParser("python -m callstorm.homework", description=__doc__)
    parser.add_argument("name", choices=NAMES, help="the homework")
    parser.add_argument("file", nargs="?", type=Path, help="your answer [default: homework_NAME.py]")
    arguments = parser.parse_args()
    file = arguments.file or Path(f"homework_{arguments.name.replace('-', '_')}.py")
    if not file.exists():
        try:
            file.write_text(task(arguments.name), encoding="utf-8")
        except OSError as error:
            parser.error(f"cannot write {file}: {error.strerror}")
        print(f"The task is in {file}. Edit that file, and run this command again to check it.")
        return 0
    try:
        findings = check(arguments.name, file)
    except RunError as error:
        print(f"not yet  {error}")
        return 1
    for passed, text in findings:
        print(f"{'passed ' if passed else 'not yet'}  {text}")
    return int(not all(passed for passed, _ in findings))


if __name__ == "__main__":
    sys.exit(main())
