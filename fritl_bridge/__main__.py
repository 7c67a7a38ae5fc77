"""`python -m fritl_bridge` is the `fritl` command."""

from fritl_bridge.cli import program

if __name__ == "__main__":
    program()
