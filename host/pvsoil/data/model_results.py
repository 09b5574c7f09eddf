"""What `pvsoil model` gives. The names of the fields are the keys of the JSON, which docs/models.md explains."""

from dataclasses import dataclass, field

from .results import ForecastDay


@dataclass(frozen=True)
class FittedModel:
    model: str
    held_out_rmse: float
    parameters: dict[str, float | None] = field(default_factory=dict)
    unidentified: dict[str, str] = field(default_factory=dict)  # by parameter: why the data cannot give it
    inflexion_interval: tuple[float, float] | None = None
    share_by_hour: list[float] | None = None


@dataclass(frozen=True)
class ModelRanking:
    cell: str
    models: list[FittedModel]  # best first
    notes: list[str]


@dataclass(frozen=True)
class StationForecast:
    cell: str
    basis: str
    weather: str  # history or file
    days: list[ForecastDay]


@dataclass(frozen=True)
class SurveyDay(ForecastDay):
    hsu: float | None
    kimber: float


@dataclass(frozen=True)
class Survey:
    days: list[SurveyDay]
    basis: str = "survey"
    gaps: list[tuple[str, str]] = field(default_factory=list)  # the first and last dates, where the rain is unknown


@dataclass(frozen=True)
class MonthLoss:
    month: int  # from 1
    loss_percent: float | None  # of the energy; None with too few days
    days: int


@dataclass(frozen=True)
class MonthlyLosses:
    basis: str  # station or survey
    months: list[MonthLoss]
    washes: list[str] | None  # each year's, such as 06-15, if the plan is followed


@dataclass(frozen=True)
class PairDifference:
    cell: str
    against: str
    rate_per_day: float | None = None  # by which `cell` loses more
    low: float | None = None
    high: float | None = None
    spells: int = 0  # the soiling intervals that both had


@dataclass(frozen=True)
class CurrentPerformance:
    cell: str
    date: str  # or "all"
    pr: float | None
    pr_reference: float | None
    loss: float | None


@dataclass(frozen=True)
class EnergyPerformance:
    date: str  # or "all"
    pr: float | None
