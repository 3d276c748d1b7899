"""`python -m phasesign` is the `phasesign` command."""

from ._cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
