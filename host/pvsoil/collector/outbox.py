"""Gets notices through a channel that may be down, or may refuse one of them for good."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

from ..data.documents import Notice

log = logging.getLogger(__name__)
_LIFE_S = 24 * 3600  # of a notice that cannot be sent
_LONGEST_WAIT_S = 300
_FAILURES_BEFORE_REST = 3  # in a row, so that a service that is down is not tried once for every notice


@dataclass(frozen=True)
class Failure:
    reason: str
    tries: int | None = None  # after which a notice that meets it is given up; None if it is no fault of the notice


Channel = Callable[[Notice], Failure | None]


def _wait_s(failures: int) -> float:
    return float(min(2 ** min(failures - 1, 20), _LONGEST_WAIT_S))


class Outbox:
    """Each notice has its own retries, so none holds up another."""

    def __init__(self, name: str, channel: Channel) -> None:
        self._name, self._channel = name, channel
        self._tries: dict[str, tuple[int, float]] = {}  # by notice: how many have failed, and when the next is due
        self._failures, self._resting_until = 0, 0.0

    def send(self, unsent: list[Notice], now: float) -> list[Notice]:
        """Returns those that are still to be sent. Once an alert's later state is through, its earlier ones are not."""
        left: list[Notice] = []
        for notice in unsent:
            count, due = self._tries.pop(notice.id, (0, 0.0))
            if now - notice.time > _LIFE_S:
                log.warning("Gave up sending %s by %s after a day.", notice.id, self._name)
            elif now < max(due, self._resting_until):
                left.append(notice)
                self._tries[notice.id] = (count, due)
            elif (failure := self._channel(notice)) is None:
                self._failures = 0
                left = [earlier for earlier in left if earlier.kind != notice.kind]
            elif self._failed(notice, failure, count + 1, now):
                left.append(notice)
        return left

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
