"""Build the verifier page from a checkout. It takes the arguments of `phasesign web`."""

import sys

from phasesign._cli.main import main

if __name__ == "__main__":
    sys.exit(main(["web", *sys.argv[1:]]))
