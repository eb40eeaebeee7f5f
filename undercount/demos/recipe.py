"""The data files in configs/synthetic, which say how an example's lists are made.

A trait is something true of a person. A history names the sources that hold one, as `DO+LAB`.
"""

from typing import Any, Literal

from pydantic import Field, model_validator

from undercount.study.section import Section, Text, Texts

Mistake = Literal["other", "bordering", "slip", "off_by_one", "typo", "initial"]


class Draw(Section):
    """How a trait gets its value. A bare value stands for itself; `{trait}` in it is filled in.

    Attributes:
        shares: Value: its weight. `3..9` is any whole number, or any date, between the two.
        regions: A department of these regions (as before 2016), by population.
        after: A date trait, to which the value is added as a number of days.
        age: With `at`: a birth date that gives this age trait at that date trait.
        by: The trait whose value picks one of `when`; the other keys serve the rest.
        serial: A prefix for a running number.
    """

    shares: dict[Text, float] = Field({})
    regions: Texts = ()
    after: str | None = None
    age: str | None = None
    at: str | None = None
    by: str | None = None
    when: dict[Text, "Draw"] = Field({})
    serial: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _bare(cls, value: Any) -> Any:
        if isinstance(value, dict):
            return value
        return {"shares": dict.fromkeys(value if isinstance(value, list) else [value], 1)}


class Split(Section):
    """Deals out a trait so that a published table holds exactly.

    Attributes:
        counts: Value: how many cases get it in each column.
        among: Only cases with these traits.
        over: The histories of each column. Default: one column per history.
    """

    trait: str
    counts: dict[Text, tuple[int, ...]]
    among: dict[str, Text] = Field({})
    over: tuple[Texts, ...] = ()


class Block(Section):
    """People who are in the lists but outside the case definition."""

    cells: dict[str, int]
    traits: dict[str, Draw] = Field({})


class Cell(Section):
    """How a source writes one column. `gaps`, `errors` and `lags` are the record errors.

    Attributes:
        trait: Default: the trait with the column's name.
        lags: A number of days, or a range of them: its weight.
        length: Characters kept, which makes a month or a year of a date.
    """

    trait: str | None = None
    gaps: float = 0
    errors: dict[Mistake, float] = Field({})
    lags: dict[Text, float] = Field({})
    length: int | None = None


class Rows(Section):
    """Rows that a person has several of: the trait with their number, and their own traits."""

    times: str
    traits: dict[str, Draw] = Field({})


class Listing(Section):
    """One source. `duplicates` of its cases' rows are entered twice."""

    columns: dict[str, Cell]
    duplicates: int = 0
    rows: tuple[Rows, ...] = ()


class Recipe(Section):
    """One example.

    Attributes:
        simulate: Arguments of `undercount.simulation.simulate`, in place of all the rest.
        cases: History: the published number of cases.
        total: The recomputed total, which is the truth when the cases are drawn anew.
        traits: Drawn in order, for everyone who has no value yet.
    """

    simulate: dict[str, Any] | None = None
    cases: dict[str, int] = Field({})
    total: float | None = None
    splits: tuple[Split, ...] = ()
    others: tuple[Block, ...] = ()
    traits: dict[str, Draw] = Field({})
    sources: dict[str, Listing] = Field({})
