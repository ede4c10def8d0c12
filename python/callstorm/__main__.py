"""The `callstorm` command."""

from callstorm import Lab


def main() -> None:
    """Runs the command line, and exits."""
    Lab().main()


if __name__ == "__main__":
    main()
