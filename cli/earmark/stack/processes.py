"""Children that run together: kept alive, and stopped in order."""

import time
from collections import defaultdict
from contextlib import ExitStack

from earmark.stack.child import Child
from earmark.terminal import say

MOST_RESTARTS = 4
WINDOW_SECONDS = 120
PAUSE_SECONDS = 1


class Processes:
    def __init__(self) -> None:
        self.children: list[Child] = []
        self._groups: list[list[Child]] = []
        self._restarts: defaultdict[str, list[float]] = defaultdict(list)

    def launch(self, *children: Child) -> None:
        """These start side by side, and will stop before any that were launched earlier."""
        self.children += children
        self._groups.append(list(children))
        for child in children:
            child.launch()

    def wait_until_ready(self) -> None:
        for child in self.children:
            child.wait_until_ready()

    def restart_stopped(self) -> None:
        """Starts again each child that has died, and raises where one keeps dying."""
        now = time.monotonic()
        for child in self.children:
            child.trim_log()
            recent = [then for then in self._restarts[child.name] if now - then < WINDOW_SECONDS]
            if child.pid or (recent and now - recent[-1] < PAUSE_SECONDS * len(recent)):
                continue
            if len(recent) >= MOST_RESTARTS:
                raise child.failure("keeps stopping")
            say(f"{child.name} stopped, and is starting again (see {child.log}).")
            self._restarts[child.name] = [*recent, now]
            child.launch()

    def stop(self) -> None:
        # An ExitStack goes on past an interruption, so a second Ctrl-C cuts short one wait only.
        with ExitStack() as steps:
            for group in self._groups:
                for child in group:
                    steps.callback(child.wait_until_stopped)
                for child in group:
                    steps.callback(child.ask_to_stop)
