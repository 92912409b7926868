"""A live command ends in order, also when it is told to end by another program."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def ending_on_signals() -> Iterator[None]:
    """Treat ``kill`` and a closed terminal as Ctrl-C, unless they are ignored."""
    is_main = threading.current_thread() is threading.main_thread()
    wanted = [getattr(signal, name, None) for name in ("SIGTERM", "SIGHUP") if is_main]
    taken = [k for k in wanted if k and signal.getsignal(k) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
