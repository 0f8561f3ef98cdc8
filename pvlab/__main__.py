"""`python -m pvlab`."""

import sys

from pvlab.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
