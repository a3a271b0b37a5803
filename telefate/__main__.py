"""``python -m telefate``."""

from telefate.cli.app import main

main()
