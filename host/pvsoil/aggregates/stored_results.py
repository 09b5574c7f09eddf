"""The documents that hold each station's results, for the pages, the alerts and the `estimate` topic."""

from ..archive.documents import Cached
from ..data.documents import Attention, Headline, StationSummary
from ..data.results import ResultRows

MONTHS = Cached("month", ResultRows)  # by month, such as "2025-06"
SUMMARIES = Cached("summary", StationSummary)
ATTENTION = Cached("attention", Attention)
HEADLINES = Cached("headline", Headline)
