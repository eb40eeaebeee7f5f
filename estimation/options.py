"""The choices that `estimate`, `pool` and `totals` share."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Self

from estimation.errors import InputError, unknown

CRITERIA = ("aic", "bic", "dic", "bic-cells")
SELECTIONS = (*CRITERIA, "stepwise", "forward")
INTERVALS = ("adjusted", "lognormal", "wald", "profile", "deviance", "bootstrap", "posterior")
HETEROGENEITY = ("darroch", "poisson", "gamma", "chao")
MAX_REPLICATES = 100_000
MAX_ITERATIONS = 10_000_000


@dataclass(frozen=True)
class Options:
    """How counts become a total. `estimate` describes each option."""

    method: str | None = None
    model: str | Sequence[Sequence[str]] | None = None
    select: str | None = None
    interval: str | None = None
    level: float = 0.95
    seed: int = 0
    merge: Sequence[Sequence[str]] = ()
    predictive_values: Mapping[str, float] = field(default_factory=dict)
    odds_ratio: float | None = None
    heterogeneity: str | None = None
    max_order: int | None = None
    zero_fill: float | None = None
    small_cells: bool = False
    replicates: int = 1000
    iterations: int | None = None
    occasions: int | None = None
    max_unseen: int | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """Options from keyword arguments, where None stands for the default."""
        names = [option.name for option in fields(cls)]
        for name in given:
            if name not in names:
                raise unknown("option", name, names)
        return cls(**{name: value for name, value in given.items() if value is not None})

    def __post_init__(self) -> None:
        for name, choices in (
            ("select", SELECTIONS),
            ("interval", INTERVALS),
            ("heterogeneity", HETEROGENEITY),
        ):
            if getattr(self, name) not in (None, *choices):
                raise unknown(name, getattr(self, name), choices)
        if self.model is not None and self.select:
            raise InputError("Give either a model or a way to select one, not both.")
        if not 0.5 <= self.level < 1:
            raise InputError("The level must be at least 0.5 and below 1, such as 0.95.")
        if self.odds_ratio is not None and not 1e-3 <= self.odds_ratio <= 1e3:
            raise InputError("The odds ratio must be from 0.001 to 1000; 1 is independence.")
        if self.zero_fill is not None and not 0 < self.zero_fill <= 1:
            raise InputError("The count put in empty cells must be above 0 and at most 1.")
        if not all(0 < value <= 1 for value in self.predictive_values.values()):
            raise InputError("A predictive value must be above 0 and at most 1, such as 0.9.")
        if any(isinstance(group, str) for group in self.merge):
            raise InputError("Write merge as groups of lists, such as [['A', 'B']].")
        for name, least, most in (
            ("seed", 0, math.inf),
            ("max_order", 1, math.inf),
            ("replicates", 100, MAX_REPLICATES),
            ("iterations", 1000, MAX_ITERATIONS),
            ("occasions", 2, math.inf),
            ("max_unseen", 10, 10**12),
        ):
            value = getattr(self, name)
            if value is not None and not (least <= value <= most and value % 1 == 0):
                bounds = f"{least} or more" if most == math.inf else f"from {least} to {most:,}"
                raise InputError(f"{name} must be a whole number, {bounds}.")
