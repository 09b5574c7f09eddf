"""The words that say why a reading does not count, and the limits behind them.

A flag is a word, or `word:NAME` when it concerns one cell or one sensor only.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

DARK = "dark"
UNSTEADY = "unsteady"
SATURATED = "saturated"
SENSOR_FAULT = "sensor_fault"
CLOCK_UNTRUSTED = "clock_untrusted"
T_FALLBACK = "t_fallback"  # the partner's temperature stands in; the reading still counts
WASHING = "washing"  # the washer has wetted the glass; it always comes with `unsteady`
REJECTING = (DARK, UNSTEADY, SATURATED, SENSOR_FAULT, CLOCK_UNTRUSTED)

DARK_W_M2 = 50.0  # below this on the reference, offsets and low-light behaviour outweigh dirt
MAX_W_M2 = 2000.0  # cloud edges give less than this anywhere on the ground
T_MIN_C = -60.0
T_MAX_C = 110.0
T_MISMATCH_K = 30.0  # neighbouring cells differ by about 10 K at most, even when one is caked
# A cell with less than this share of its partner's light is unplugged or covered, not dirty.
UNPLUGGED_SHARE = 0.02


def flag(word: str, name: str) -> str:
    return word + ":" + name


def rejections(flags: "Iterable[str]", soiled: str, reference: "str | None") -> "list[str]":
    """The words among `flags` that keep a reading out of this pair's ratio."""
    words = []
    for item in flags:
        word, _, name = item.partition(":")
        if word in REJECTING and name in ("", soiled, reference) and word not in words:
            words.append(word)
    return words


def pair_flags(word: str, names: "list[str]", pairs: int) -> "list[str]":
    """The bare word if it holds for every pair, else one flag for each soiled cell named."""
    return [word] if names and len(names) == pairs else [flag(word, name) for name in names]
