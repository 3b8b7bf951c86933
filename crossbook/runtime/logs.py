"""Log lines: `[SERVICE] date time.microseconds LEVEL - message`."""

import datetime
import logging
import logging.handlers
import traceback

from crossbook.settings import LogSettings
from crossbook.text import printable
from protocol.errors import OperatingError


class _Formatter(logging.Formatter):
    def __init__(self, service: str) -> None:
        super().__init__()
        self._service = service.upper()

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.datetime.fromtimestamp(record.created).isoformat(" ", "microseconds")
        level = "WARN" if record.levelno == logging.WARNING else record.levelname
        line = f"[{self._service}] {time} {level:<5} - {printable(record.getMessage())}"
        if record.exc_info:
            trace = "".join(traceback.format_exception(*record.exc_info))
            line += "".join(f"\n    {printable(each)}" for each in trace.splitlines())
        return line


def start_logging(service: str, settings: LogSettings) -> None:
    handlers: list[logging.Handler] = [logging.StreamHandler()]
    if settings.dir:
        path = settings.dir / f"{service}.log"
        try:
            settings.dir.mkdir(parents=True, exist_ok=True)
            handlers.append(
                logging.handlers.TimedRotatingFileHandler(
                    path, when="midnight", backupCount=settings.keep_days, encoding="utf-8"
                )
            )
        except OSError as error:
            raise OperatingError(f"cannot log to {path}: {error.strerror}") from None
    for handler in handlers:
        handler.setFormatter(_Formatter(service))
    logging.basicConfig(level=settings.level.upper(), handlers=handlers, force=True)
