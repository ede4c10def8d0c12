"""One task of a Slurm array. Its first argument is the file in which the submitter has left the lab's parts."""

import sys
from pathlib import Path

from callstorm._lab import Lab
from callstorm._workers import unpack

if __name__ == "__main__":
    lab = Lab()
    for part in unpack(Path(sys.argv[1]).read_bytes()):
        lab._add(part)
    lab.main(sys.argv[2:])
