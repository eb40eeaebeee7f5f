"""Undercount and stock Splink on public labelled data, neither given the labels.

python benchmarks/accuracy.py [--data FOLDER] [NAME...]
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
import peer
from labelled import Labelled, load
from scores import accuracy, joined, percent, print_table, total

import undercount

THINNED = {"FEBRL4 weak": (0.6, 0.5), "ESSnet weak": (0.5, 0.4)}
THINNINGS = 10
# Components chain at a low threshold. Splink gets the best of these, chosen with the labels.
CHAINED = (0.5, 0.9, 0.99)


def measure(data: Labelled) -> dict[str, dict]:
    """For each tool, its accuracy and its total as a multiple of that from the true links."""
    with tempfile.TemporaryDirectory() as folder:
        result = undercount.run(data.write_study(Path(folder)))
    thresholds = CHAINED if data.duplicates else (0.5,)
    found = peer.link(data.blind(), data.recipe, duplicates=data.duplicates, thresholds=thresholds)
    theirs = max((joined(x, data.truth()) for x in found), key=lambda x: accuracy(x)["F1"])
    ours = joined(result.records, data.truth())
    if len(data.lists) == 1:
        true = ours["person"].nunique()
        totals = [result.observed, theirs["case"].nunique()]
    else:
        true = total(ours, "person").total
        totals = [result.estimate and result.estimate.total, total(theirs, "case").total]
    errors = [np.nan if x is None else x / true - 1 for x in totals]
    warnings = ", ".join(dict.fromkeys(x.code for x in result.warnings))
    return {
        "Undercount": accuracy(ours) | {"error": errors[0], "warnings": warnings},
        "Splink": accuracy(theirs) | {"error": errors[1], "warnings": ""},
    }


def rows_of(name: str, runs: list[dict[str, dict]]) -> list[dict[str, object]]:
    rows = []
    for tool in runs[0]:
        mean = {x: np.mean([run[tool][x] for run in runs]) for x in ("precision", "recall", "F1")}
        error = percent(np.mean([run[tool]["error"] for run in runs]))
        figures = {x[0].upper() + x[1:]: f"{value:.3f}" for x, value in mean.items()}
        rest = {"Error of the total": error, "Warnings": runs[0][tool]["warnings"]}
        rows.append({"Data": name, "Tool": tool} | figures | rest)
        print(rows[-1], file=sys.stderr)
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path(__file__).parents[2] / "shared/data")
    parser.add_argument("names", nargs="*")
    options = parser.parse_args()
    rows = []
    for name, data in load(options.data).items():
        if name in (options.names or [name]):
            rows += rows_of(name, [measure(data)])
            if name in THINNED:
                runs = [measure(data.thinned(THINNED[name], seed)) for seed in range(THINNINGS)]
                rows += rows_of(f"{name}, {THINNINGS} thinnings", runs)
    print_table(rows)


if __name__ == "__main__":
    main()
