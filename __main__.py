"""Starts the command line."""

import sys


def main() -> None:
    try:
        from .scripts.main import main as run
    except KeyboardInterrupt:  # too early for the usual handler, and nothing has been done
        sys.exit(130)
    run()


if __name__ == "__main__":
    main()
