"""From raw readings to the soiling ratio and the day to wash. It takes tables and returns tables.

readings -> `light` -> `summary` (one for each day; the archive keeps these) -> `days` -> `levels` -> `steps`
-> `dirt` (the state-space model) -> `spells`, `outlook`, `economics`, `diagnostics` -> `result`
"""

from .result import Analysis, analyze, analyze_days
from .summary import SUMMARY_VERSION, summarize_days

__all__ = ["SUMMARY_VERSION", "Analysis", "analyze", "analyze_days", "summarize_days"]
