"""The command line: flags in, calls out, tables printed."""

from exactsize._cli.app import main

__all__ = ["main"]
