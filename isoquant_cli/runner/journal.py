"""The warnings and the time of a piece of work, kept for `run.json`."""

import contextlib
import logging
import time
from collections.abc import Iterator
from dataclasses import dataclass, field


@dataclass
class Journal:
    warnings: list[str] = field(default_factory=list)
    seconds: float = 0.0


class _Listener(logging.Handler):
    def __init__(self, journal: Journal, subject: str) -> None:
        super().__init__()
        self._journal, self._subject = journal, subject

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno < logging.WARNING:
            return
        message = record.getMessage()
        if self._subject:
            message = f"sample {self._subject}: {message}"
            record.msg, record.args = message, ()
        self._journal.warnings.append(message)
        if logging.lastResort and not logging.root.handlers and len(logging.getLogger("isoquant_cli").handlers) == 1:
            logging.lastResort.handle(record)  # as Python would, if this handler were not here


@contextlib.contextmanager
def keep_journal(sample: str = "") -> Iterator[Journal]:
    """Record the block. Its warnings, wherever else they go, name `sample` if one is given."""
    journal, start = Journal(), time.perf_counter()
    logger, listener = logging.getLogger("isoquant_cli"), _Listener(journal, sample)
    logger.handlers.insert(0, listener)
    try:
        yield journal
    finally:
        logger.removeHandler(listener)
        journal.seconds = round(time.perf_counter() - start, 3)
