"""`python -m fritl_bridge` is the `fritl` command."""

import sys

from fritl_bridge.cli import main

if __name__ == "__main__":
    sys.exit(main())
