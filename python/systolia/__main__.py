"""`python -m systolia` is the `systolia` command."""

import sys

from systolia.cli import main

if __name__ == "__main__":
    sys.exit(main())
