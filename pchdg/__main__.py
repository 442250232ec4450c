"""`python -m pchdg`."""

import sys

from pchdg.commands.main import main

if __name__ == "__main__":
    sys.exit(main())
