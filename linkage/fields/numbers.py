"""Years, ages and other numbers. Canonical values: `1980`, `34`, `12.5`."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PositiveFloat

from linkage.fields.base import EQUAL, Features, FieldType, Keys, Level, Values


class _Numeric(FieldType):
    def numbers(self, values: Values) -> NDArray[np.float64]:
        return np.array([float(x) for x in values])


class _Whole(_Numeric):
    def features(self, values: Values) -> Features:
        return {"n": self.numbers(values).astype(np.int16)}

    def keys(self, values: Values) -> Keys:
        n = self.numbers(values).astype(np.int64)
        return {"two years": n // 2, "two years, shifted": (n + 1) // 2, "decade": n // 10}


class Year(_Whole):
    """A year of four digits."""

    type: Literal["year"] = "year"

    def all_levels(self) -> tuple[Level, ...]:
        slip = (
            "l.century = r.century AND (l.tens = r.tens OR l.units = r.units"
            " OR (l.tens = r.units AND l.units = r.tens))"
        )
        return (
            Level("same", EQUAL, 0.93),
            Level("off by one", "abs(l.n - r.n) = 1", 0.03),
            Level("keying slip", slip, 0.02),
            Level("different", None, 0.02),
        )

    def features(self, values: Values) -> Features:
        n = super().features(values)["n"]
        digits = {"century": n // 100, "tens": n // 10 % 10, "units": n % 10}
        return {"n": n} | {name: x.astype(np.int8) for name, x in digits.items()}


class Age(_Whole):
    """An age in completed years."""

    type: Literal["age"] = "age"

    def all_levels(self) -> tuple[Level, ...]:
        return (
            Level("same", EQUAL, 0.75),
            Level("off by one", "abs(l.n - r.n) = 1", 0.19),
            Level("within 3 years", "abs(l.n - r.n) <= 3", 0.03),
            Level("different", None, 0.03),
        )


class Number(_Numeric):
    """A measurement, such as a cell count."""

    type: Literal["number"] = "number"
    within: tuple[PositiveFloat, ...] | None = Field(
        None, min_length=1, description="Gaps that count as close. Default: 5% and 25%."
    )

    def all_levels(self) -> tuple[Level, ...]:
        size = "greatest(abs(l.n), abs(r.n))"
        limits = (
            {f"{x:g}": repr(x * (1 + 1e-9)) for x in sorted(set(self.within))}
            if self.within
            else {"5%": f"0.05 * {size}", "25%": f"0.25 * {size}"}
        )
        close = [
            Level(f"within {name}", f"abs(l.n - r.n) <= {limit}", 0.2 / len(limits))
            for name, limit in limits.items()
        ]
        return (Level("same", EQUAL, 0.7), *close, Level("different", None, 0.1))

    def features(self, values: Values) -> Features:
        return {"n": self.numbers(values)}
