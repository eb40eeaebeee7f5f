"""A linkage against the truth, counted apart from the product's own code."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from estimation import Estimate, Table, estimate


def joined(cases: pd.DataFrame, truth: pd.DataFrame) -> pd.DataFrame:
    """`source`, `case` and `person` for each record."""
    keys = {"source": str, "id": str}
    found = truth.astype(keys).merge(cases.astype(keys), on=list(keys), validate="one_to_one")
    if len(found) != len(truth) or found["case"].isna().any():
        raise ValueError("Some records have no case.")
    return found


def accuracy(records: pd.DataFrame) -> dict[str, float]:
    """Precision, recall and F1 of the pairs that the cases imply."""

    def pairs(*columns: str) -> int:
        sizes = records.groupby(list(columns), sort=False).size()
        return int((sizes * (sizes - 1)).sum() // 2)

    right, made, true = pairs("case", "person"), pairs("case"), pairs("person")
    return {
        "precision": right / max(made, 1),
        "recall": right / true,
        "F1": 2 * right / (made + true),
    }


def total(records: pd.DataFrame, case: str, **options: Any) -> Estimate:
    """The estimate from the cases in one column."""
    present = records.drop_duplicates([case, "source"])
    lists = sorted(present["source"].unique())
    bits = present["source"].map({name: 1 << i for i, name in enumerate(lists)}).astype(int)
    counts = bits.groupby(present[case], sort=False).sum().value_counts()
    table = Table(lists, counts.reindex(range(1 << len(lists)), fill_value=0).to_numpy())
    return estimate(table, **options)


def percent(share: float | None) -> str:
    return "none" if share is None or share != share else f"{share:+.1%}"


def print_table(rows: Sequence[Mapping[str, object]]) -> None:
    """As Markdown, ready for the docs."""
    names = list(rows[0])
    lines = [names, ["---"] * len(names), *([str(x.get(n, "")) for n in names] for x in rows)]
    print("\n".join(f"| {' | '.join(line)} |" for line in lines), end="\n\n", flush=True)
