"""Shows a run's steps as they happen."""

import time

from rich.text import Text

from tradearea.cli.console import messages, say, warn
from tradearea.errors import counted
from tradearea.warehouse.steps import Listener, Outcome

# Where there is no terminal to redraw, a long step still reports this often.
_SECONDS_BETWEEN_LINES = 3.0


class Progress(Listener):
    def __init__(self) -> None:
        self._status = messages.status(Text("starting"))
        self._last_line = time.monotonic()

    def __enter__(self) -> "Progress":
        self._status.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._status.stop()

    def progress(self, step: str, message: str) -> None:
        self._status.update(Text(f"{step}  {message}"))
        if (
            message
            and not messages.is_terminal
            and time.monotonic() - self._last_line > _SECONDS_BETWEEN_LINES
        ):
            self._line(f"{step}: {message}")

    def finished(self, step: str, outcome: Outcome, seconds: float) -> None:
        if not outcome.reused:
            rows = next((counted(count, "row") for count in outcome.metadata["rows"].values()), "")
            self._line(f"{step:<40} {rows:>16} {seconds:6.1f} s")

    def notice(self, message: str) -> None:
        warn(message)

    def _line(self, text: str) -> None:
        say(text)
        self._last_line = time.monotonic()
