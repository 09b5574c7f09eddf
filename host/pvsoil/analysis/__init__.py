"""From raw readings to the soiling ratio and the day to wash: `daily`, then `estimator`, then `products`.

It takes tables and returns typed results, and knows no file, broker or database.
"""

from .daily.summaries import SUMMARY_VERSION, summarize_days
from .history import analyze, analyze_history
from .pipeline import analyze_days

__all__ = ["SUMMARY_VERSION", "analyze", "analyze_days", "analyze_history", "summarize_days"]
