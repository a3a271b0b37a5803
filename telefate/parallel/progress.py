"""Progress of long work: a bar on a terminal, and otherwise a line in the log now and then."""

import logging
import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")
LOG = logging.getLogger("telefate")
_EVERY_S = 5


def with_progress(items: Iterable[Item], total: int, doing: str) -> Iterator[Item]:
    """Yield the items. Nothing is shown unless the logger `telefate` takes INFO."""
    if total and LOG.isEnabledFor(logging.INFO) and sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import track

        yield from track(items, doing, total, console=Console(stderr=True), transient=True)
        return
    shown_s = -float(_EVERY_S)
    for done, item in enumerate(items, start=1):
        if time.monotonic() - shown_s >= _EVERY_S:
            shown_s = time.monotonic()
            LOG.info("%s: %s of %s", doing, f"{done:,}", f"{total:,}")
        yield item
