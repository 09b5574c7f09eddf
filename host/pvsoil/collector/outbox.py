"""Gets notices through a channel that may be down or slow, or may refuse one of them for good."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from ..data.documents import Notice

log = logging.getLogger(__name__)
_LIFE_S = 24 * 3600  # of a notice that cannot be sent
_LONGEST_WAIT_S = 300
_LONGEST_TRY_S = 30.0  # in all. A socket's own timeout starts again with every byte
_MOST_HUNG = 8  # tries that have run out of time and still hold a thread and a connection
_PATIENCE_S = 3.0  # for which one channel may hold up the aggregator's turn
_FAILURES_BEFORE_REST = 3  # in a row, so that a service that is down is not tried once for every notice


@dataclass(frozen=True)
class Failure:
    reason: str
    tries: int | None = None  # after which a notice that meets it is given up; None if it is no fault of the notice


Channel = Callable[[Notice], Failure | None]


class Attempt:
    """One try of a channel, on a thread of its own, since a service may answer as slowly as it likes."""

    def __init__(self, channel: Channel, notice: Notice) -> None:
        self._deadline = time.monotonic() + _LONGEST_TRY_S
        self._failure: Failure | None = Failure(f"no complete answer in {_LONGEST_TRY_S:g} s")
        self.thread = threading.Thread(target=self._run, args=(channel, notice), name="notice", daemon=True)
        self.thread.start()

    def _run(self, channel: Channel, notice: Notice) -> None:
        try:
            self._failure = channel(notice)
        except Exception as error:  # of any of Apprise's many plugins. Its text may quote the URL
            self._failure = Failure(type(error).__name__)

    def is_over(self, wait_s: float = 0) -> bool:
        """Whether it has ended or run out of time, after waiting that long at most."""
        self.thread.join(max(0, min(wait_s, self._deadline - time.monotonic())))
        return not self.thread.is_alive() or time.monotonic() >= self._deadline

    def outcome(self) -> Failure | None:
        """Waits until it is over."""
        self.is_over(_LONGEST_TRY_S)
        return self._failure


def _wait_s(failures: int) -> float:
    return float(min(2 ** min(failures - 1, 20), _LONGEST_WAIT_S))


class Outbox:
    """Each notice has its own retries, so none holds up another. A slow try carries on between calls of `send`."""

    def __init__(self, name: str, channel: Channel) -> None:
        self._name, self._channel = name, channel
        self._tries: dict[str, tuple[int, float]] = {}  # by notice: how many have failed, and when the next is due
        self._failures, self._resting_until = 0, 0.0
        self._attempts: dict[str, Attempt] = {}  # by notice, until their outcome is taken. One runs at a time
        self._hung: list[threading.Thread] = []
        self._turn, self._patience_s = 0.0, _PATIENCE_S  # the last `now`, and how much longer it may be held up

    def send(self, unsent: list[Notice], now: float) -> list[Notice]:
        """Returns those that are still to be sent. Once an alert's later state is through, its earlier ones are not."""
        if now != self._turn:  # a turn has one call for each station
            self._turn, self._patience_s = now, _PATIENCE_S
        left: list[Notice] = []
        for notice in unsent:
            count, due = self._tries.pop(notice.id, (0, 0.0))
            if now - notice.time > _LIFE_S:
                log.warning("Gave up sending %s by %s after a day.", notice.id, self._name)
                self._attempts.pop(notice.id, None)
            elif (attempt := self._try(notice, unsent, due, now)) is None:
                left.append(notice)
                self._tries[notice.id] = (count, due)
            elif (failure := attempt.outcome()) is None:
                self._failures = 0
                left = [earlier for earlier in left if earlier.kind != notice.kind]
            elif self._failed(notice, failure, count + 1, now):
                left.append(notice)
        return left

    def _try(self, notice: Notice, unsent: list[Notice], due: float, now: float) -> Attempt | None:
        """A try that is over, or None if the notice must wait."""
        if notice.id not in self._attempts:
            # A time that is further off than any wait was set by a clock that has since stepped back.
            waiting = any(now < moment <= now + _LONGEST_WAIT_S for moment in (due, self._resting_until))
            if waiting or self._is_busy(unsent):
                return None
            began = time.monotonic()
            self._attempts[notice.id] = Attempt(self._channel, notice)
            self._attempts[notice.id].is_over(self._patience_s)
            self._patience_s -= time.monotonic() - began
        if not self._attempts[notice.id].is_over():
            return None
        self._hung.append(self._attempts[notice.id].thread)
        return self._attempts.pop(notice.id)

    def _is_busy(self, unsent: list[Notice]) -> bool:
        """A try of the same station counts until its outcome is taken, since that may make another needless."""
        self._hung = [thread for thread in self._hung if thread.is_alive()]
        running = not all(attempt.is_over() for attempt in self._attempts.values())
        return running or len(self._hung) >= _MOST_HUNG or any(notice.id in self._attempts for notice in unsent)

    def _failed(self, notice: Notice, failure: Failure, count: int, now: float) -> bool:
        """Whether it is to be tried again."""
        self._failures += 1
        if failure.tries is None:
            self._resting_until = now + _wait_s(self._failures)
            log.warning(
                "The %s failed (%s); trying again in %g s.", self._name, failure.reason, _wait_s(self._failures)
            )
            return True
        if self._failures % _FAILURES_BEFORE_REST == 0:
            self._resting_until = now + 1
        if count >= failure.tries:
            log.warning(
                "Gave up sending %s: the %s refused it %d times (%s).", notice.id, self._name, count, failure.reason
            )
            return False
        log.warning("The %s failed (%s); trying again in %g s.", self._name, failure.reason, _wait_s(count))
        self._tries[notice.id] = (count, now + _wait_s(count))
        return True
