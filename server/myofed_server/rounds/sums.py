"""A sum over the devices, tried again until it succeeds or time is up."""

import time
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from flwr.serverapp import Grid

from myofed_server.rounds.attempt import SILENT, Attempt, AttemptFailed, SumRequest, TooFewDevices
from myofed_server.rounds.settings import RunSettings
from myofed_shared.errors import MyofedError
from myofed_shared.federation.contribution import Mean
from myofed_shared.federation.protocol import Refusal

MOST_ATTEMPTS = 5
_LOOK_AGAIN_S = 0.1
_ASK_AGAIN_S, _LONGEST_REST_S = 10.0, 900.0
_RUINED = (
    " Privacy noise has probably ruined the model. If it is in the current release, "
    "`myofed coordinator status` says where to go back to."
)


class NoSum(MyofedError):
    """`attempts` began and failed. `absent` says why devices stayed out."""

    def __init__(self, text: str, attempts: int, absent: Mapping[int, str]) -> None:
        super().__init__(text)
        self.attempts = attempts
        self.absent = absent


@dataclass(frozen=True)
class Summed:
    """`minimums` are the minimum cohorts that its devices have. See `Attempt.singles`."""

    mean: Mean
    nodes: frozenset[int]
    dropped: frozenset[int]
    minimums: frozenset[int]
    attempts: int
    singles: Mapping[int, Mean]


class SumObserver(Protocol):
    def attempted(self, attempt: Attempt) -> None:
        """After every attempt at any kind of sum."""

    def waiting(self, why: str) -> None:
        """Called often; it may raise to end the run."""


class Summer:
    def __init__(self, grid: Grid, settings: RunSettings, observer: SumObserver) -> None:
        self.settings = settings
        self._grid = grid
        self._observer = observer

    def gather(self, request: SumRequest, most_attempts: int = MOST_ATTEMPTS) -> Summed:
        """It waits for devices only to repeat an attempt that began. Otherwise it raises NoSum."""
        attempts, give_up_at = 0, 0.0
        absent: dict[int, str] = {}
        asked: set[int] = set()
        spoilers: set[int] = set()
        while True:
            candidates = self._wait([request], give_up_at, asked, absent, attempts)
            # A device that refused in mid-round would likely spoil the next attempt too.
            willing = [node for node in candidates if node not in spoilers]
            if len(willing) >= request.fewest:
                candidates = willing
            attempt = Attempt(self._grid, request, self.settings)
            try:
                mean = attempt.run(candidates)
            except TooFewDevices:
                absent, asked, spoilers = attempt.absent, set(candidates), set()
            except AttemptFailed as failure:
                attempts += 1
                absent, asked = attempt.absent, set()
                spoilers |= {node for node, why in absent.items() if why != SILENT}
                spoilers |= attempt.demanding
                if attempts == most_attempts:
                    ruined = bool(request.model.noise) and Refusal.BAD_UPDATE in absent.values()
                    raise NoSum(
                        f"A round failed {attempts} times: {failure}.{tally(absent)} "
                        f"`myofed coordinator devices` shows which.{_RUINED * ruined}",
                        *(attempts, absent),
                    ) from failure
                self._observer.waiting(f"trying again: {failure}")
                give_up_at = time.monotonic() + self.settings.wait_s
            else:
                nodes = frozenset(attempt.summed)
                minimums = frozenset(attempt.minimums[node] for node in nodes)
                dropped = frozenset(attempt.cohort) - nodes
                return Summed(mean, nodes, dropped, minimums, attempts + 1, attempt.singles)
            finally:
                self._observer.attempted(attempt)

    def gather_any(self, requests: Sequence[SumRequest]) -> tuple[list[Summed | None], float]:
        """Each sum that has enough devices, once one has, and the seconds that they took."""
        give_up_at = time.monotonic() + self.settings.wait_s
        absent: dict[int, str] = {}
        asked: set[int] = set()
        rest_s = _ASK_AGAIN_S
        while True:
            # Each offer carries a model, and a scheduled run may wait for a day.
            rested = bool(asked)
            asked = set(self._wait(requests, give_up_at, asked, absent, rest_s=rest_s))
            rest_s = min(rest_s * (1 + rested), _LONGEST_REST_S)
            started, absent = time.monotonic(), {}
            sums: list[Summed | None] = []
            failures = []
            for request in requests:
                try:
                    sums.append(self.gather(request))
                except NoSum as failure:
                    sums.append(None)
                    absent = {**failure.absent, **absent}
                    failures += [failure] * bool(failure.attempts)
            if any(sums):
                return sums, time.monotonic() - started
            if failures:
                raise failures[0]

    def _wait(
        self,
        requests: Sequence[SumRequest],
        give_up_at: float,
        asked: set[int],
        absent: Mapping[int, str],
        attempts: int = 0,
        rest_s: float = 0.0,
    ) -> list[int]:
        """The devices of the requests that have enough. Those just `asked` in vain get a rest."""
        ask_again_at = time.monotonic() + (rest_s or _ASK_AGAIN_S)
        while True:
            nodes = list(self._grid.get_node_ids())
            groups = [(set(filter(each.admits, nodes)), each.fewest) for each in requests]
            ready = set().union(*(online for online, needed in groups if len(online) >= needed))
            if ready and (ready - asked or time.monotonic() >= ask_again_at):
                return sorted(ready)
            willing, needed = max(
                (len(online - absent.keys()) if asked else len(online), needed)
                for online, needed in groups
            )
            shortfall = f"{willing} of the {needed} devices needed are online and willing"
            if time.monotonic() >= give_up_at:
                raise NoSum(
                    f"Too few devices: {shortfall}.{tally(absent)} Start `myofed device join` on "
                    "more of them; `myofed coordinator devices` shows how each one stands.",
                    *(attempts, absent),
                )
            self._observer.waiting(f"waiting: {shortfall}")
            time.sleep(_LOOK_AGAIN_S)


def tally(absent: Mapping[int, str]) -> str:
    return "".join(
        f" One device {why}." if count == 1 else f" Each of {count} devices {why}."
        for why, count in Counter(absent.values()).items()
    )
