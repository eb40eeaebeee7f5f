"""Bias, coverage and width of the total on synthetic lists whose truth is known.

python benchmarks/calibration.py [--replicates N] [--peer N] [--store FILE] [SCENARIO...]

With `--store`, finished replicates are kept there and a stopped run goes on from them.
"""

import argparse
import json
import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pandas as pd
import peer
from scores import joined, percent, print_table, total

import undercount

THREE = (0.5, 0.4, 0.3)
SCENARIOS = {
    "two lists, 150 people": {"people": 150},
    "two lists, 20,000 people": {"people": 20_000},
    "three lists, 2,000 people": {"people": 2000, "capture": THREE},
    "four lists, 1,000 people": {"people": 1000, "capture": (0.4, 0.3, 0.3, 0.2)},
    "dependent lists": {"people": 2000, "capture": THREE, "dependence": 3},
    "duplicates": {"people": 2000, "duplicates": 0.25},
    "heavy errors": {"people": 3000, "errors": 0.08, "gaps": 0.05, "crowding": 2},
    "no initials, month only": {"people": 3000, "initials": False, "months": True},
    # These two break the model's assumptions.
    "errors together": {"people": 2000, "errors": 0.04, "careless": 0.15},
    "households": {"people": 2000, "households": 0.3},
}
THRESHOLDS = (0.5, 0.9)


def replicate(scenario: str, seed: int, with_peer: bool) -> list[dict]:
    lists = undercount.simulate(**SCENARIOS[scenario], seed=seed)
    result = undercount.run(lists.study() | {"linkage": {"thresholds": THRESHOLDS}})
    estimates = {
        "true links": total(lists.truth, "person"),
        "averaged": result.estimate,
        **{x.name: x.estimate for x in result.definitions if x.kind == "threshold"},
    }
    if with_peer:
        cases = peer.link_synthetic(lists.lists, duplicates=lists.duplicates)
        estimates["Splink at 0.5"] = total(joined(cases, lists.truth), "case")
    run = {"scenario": scenario, "seed": seed, "people": lists.people}
    run["warnings"] = [x.code for x in result.warnings]
    return [
        run | {"method": name} | {k: x and getattr(x, k) for k in ("total", "low", "high")}
        for name, x in estimates.items()
    ]


def summarise(results: pd.DataFrame) -> list[dict[str, object]]:
    """Bias and width are against the true links of the same replicate; coverage, the truth."""
    results = results.assign(width=results["high"] - results["low"])
    true = results.loc[results["method"] == "true links", ["scenario", "seed", "total", "width"]]
    results = results.merge(true, on=["scenario", "seed"], suffixes=("", "_true"))
    rows = []
    for scenario in (x for x in SCENARIOS if x in set(results["scenario"])):
        for method, x in results[results["scenario"] == scenario].groupby("method", sort=False):
            given = x.dropna(subset=["total", "total_true"])
            held = (x["low"] <= x["people"]) & (x["people"] <= x["high"])
            warned = x["warnings"].explode().value_counts().items() if method == "averaged" else ()
            rows.append(
                {
                    "Scenario": scenario if method == "true links" else "",
                    "Links": method,
                    "Runs": len(x),
                    "Bias": percent(given["total"].sum() / given["total_true"].sum() - 1),
                    "Coverage": f"{held.mean():.0%}",
                    "Width": f"{given['width'].sum() / given['width_true'].sum():.2f}",
                    "Warnings": ", ".join(f"{code} ({n})" for code, n in warned),
                }
            )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--peer", type=int, default=100, help="Replicates that Splink links too.")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--store", type=Path, default=Path(os.devnull))
    parser.add_argument("scenarios", nargs="*")
    options = parser.parse_args()
    with options.store.open("a+") as store, ProcessPoolExecutor(options.jobs) as pool:
        store.seek(0)
        rows = [row for line in store for row in json.loads(line)]
        done = {(x["scenario"], x["seed"]) for x in rows}
        jobs = [
            pool.submit(replicate, name, seed, seed <= options.peer)
            for seed in range(1, options.replicates + 1)
            for name in options.scenarios or SCENARIOS
            if (name, seed) not in done
        ]
        for job in jobs:
            print(json.dumps(job.result()), file=store, flush=True)
            rows += job.result()
    print_table(summarise(pd.DataFrame(rows)))


if __name__ == "__main__":
    main()
