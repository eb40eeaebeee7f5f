"""Coverage, bias and width of the default estimators on simulated tables.

    python benchmarks/estimation_coverage.py [PART...] [--replicates N]

Tables are multinomial draws from known cell probabilities, so there is no linkage error except
where the part `what-if` adds it.
"""

import argparse
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

import estimation
from estimation import Estimate, Table
from estimation.tables import membership

HIGH, LOW = (0.6, 0.5, 0.4), (0.35, 0.3, 0.2)
FOUR, SIX = (0.5, 0.4, 0.3, 0.25), (0.4, 0.35, 0.3, 0.25, 0.2, 0.15)
# Odds ratios between pairs of lists, and the standard deviation of a person's log odds of capture.
DEPENDENCE: dict[str, tuple[dict[tuple[int, int], float], float]] = {
    "independent": ({}, 0),
    "one pair, 1.5": ({(0, 1): 1.5}, 0),
    "one pair, 3": ({(0, 1): 3}, 0),
    "two pairs, 4 and 2": ({(0, 1): 4, (0, 2): 2}, 0),
    "one pair, 0.4": ({(1, 2): 0.4}, 0),
    "unequal capture": ({}, 0.6),
}
RIVALS = {
    "AIC": {"select": "aic", "interval": "lognormal", "max_order": 2},
    "all pairs": {"model": "pairs", "interval": "lognormal"},
}


def probabilities(capture: Sequence[float], dependence: str) -> NDArray[np.floating]:
    """Cell probabilities under which each list holds its share in `capture`."""
    pairs, spread = DEPENDENCE[dependence]
    held = membership(len(capture))
    together = sum(np.log(odds) * held[:, i] * held[:, j] for (i, j), odds in pairs.items())
    nodes, weights = np.polynomial.hermite_e.hermegauss(15)
    wanted = np.log(np.divide(capture, np.subtract(1, capture)))
    effects = wanted.copy()
    for _ in range(100):
        cells = np.exp(held @ effects + together + spread * nodes[:, None] * held.sum(axis=1))
        cells = weights @ (cells / cells.sum(axis=1, keepdims=True)) / weights.sum()
        effects += (wanted - np.log(cells @ held / (1 - cells @ held))) / 2
    return cells


def table(counts: NDArray[np.integer]) -> Table:
    return Table(list("ABCDEF"[: len(counts).bit_length() - 1]), counts)


def score(found: Sequence[Estimate], people: int) -> NDArray[np.floating]:
    """Coverage (no total counts as a miss), median bias and median width, in percent."""
    total, low, high = np.array([(x.total, x.low, x.high) for x in found], dtype=float).T
    covered = np.mean((low <= people) & (people <= high))
    return 100 * np.array(
        [covered, np.nanmedian(total) / people - 1, np.nanmedian(high - low) / people]
    )


def line(*cells: object) -> str:
    return "| " + " | ".join(f"{x:.1f}" if isinstance(x, float) else str(x) for x in cells) + " |"


def lists(rng: np.random.Generator, replicates: int) -> Iterator[str]:
    pairs = ((0.9, 0.8), HIGH[:2], LOW[:2])
    grid = [(c, n, "independent") for c in pairs for n in (50, 150, 3000, 20_000)]
    three = [(c, n, d) for c in (HIGH, LOW) for n in (150, 400, 3000, 20_000) for d in DEPENDENCE]
    four = [(FOUR, n, d) for n in (150, 1000, 20_000) for d in DEPENDENCE]
    return scenarios(rng, replicates, [*grid, *three, *four])


def more_lists(rng: np.random.Generator, replicates: int) -> Iterator[str]:
    few = ("independent", "two pairs, 4 and 2", "unequal capture")
    grid = [(SIX[:k], n, d) for k in (5, 6) for n in (300, 5000) for d in few]
    return scenarios(rng, replicates, grid)


def nearly_complete(rng: np.random.Generator, replicates: int) -> Iterator[str]:
    grid = [((0.9, 0.75, 0.65), n, d) for n in (150, 640) for d in DEPENDENCE]
    return scenarios(rng, replicates, grid)


def scenarios(
    rng: np.random.Generator, replicates: int, grid: Sequence[tuple[Sequence[float], int, str]]
) -> Iterator[str]:
    headings = (f"{name}: coverage, width" for name in RIVALS)
    yield line("Capture", "People", "Dependence", "Coverage", "Bias", "Width", *headings)
    for capture, people, dependence in grid:
        count = replicates // {2: 1, 3: 1, 4: 2}.get(len(capture), 5)
        tables = [
            table(x) for x in rng.multinomial(people, probabilities(capture, dependence), count)
        ]
        rivals = [
            "{0:.0f}, {2:.0f}".format(
                *score([estimation.estimate(t, **options) for t in tables[: count // 4]], people)
            )
            if len(capture) in (3, 4)
            else ""
            for options in RIVALS.values()
        ]
        default = score([estimation.estimate(t) for t in tables], people)
        yield line(" ".join(map(str, capture)), people, dependence, *default, *rivals)


def strata(rng: np.random.Generator, replicates: int) -> Iterator[str]:
    yield line("Lists", "Five strata of", "Dependence", "Coverage", "Bias", "Width")
    three = ("independent", "one pair, 3", "two pairs, 4 and 2")
    for k, dependence in [(2, "independent"), *((3, d) for d in three)]:
        for size in (100, 1000):
            draws = rng.multinomial(size, probabilities(HIGH[:k], dependence), (replicates // 3, 5))
            sums = [
                estimation.sum_strata(
                    {str(i): estimation.estimate(table(x)) for i, x in enumerate(draw)}
                )
                for draw in draws
            ]
            yield line(k, size, dependence, *score(sums, 5 * size))


def mislinked(
    rng: np.random.Generator, counts: NDArray[np.integer], false: float, missed: float
) -> NDArray[np.integer]:
    """A table after some records fail to link and some cases are fused by chance."""
    k = len(counts).bit_length() - 1
    people = np.repeat(np.arange(len(counts)), counts)
    loose = people & (rng.random((len(people), k)) > np.sqrt(1 - missed)) @ 2 ** np.arange(k)
    cases = np.concatenate([people ^ loose, *(loose & 1 << i for i in range(k))])
    cases = cases[cases > 0]
    sizes = np.bitwise_count(cases).astype(int)
    wanted = rng.poisson((sizes * (sizes - 1) // 2).sum() * false / (1 - false))
    while wanted > 0:
        i, j = rng.integers(len(cases), size=2)
        if cases[i] and cases[j] and not cases[i] & cases[j]:
            wanted -= int(cases[i]).bit_count() * int(cases[j]).bit_count()
            cases[i], cases[j] = cases[i] | cases[j], 0
    return np.bincount(cases, minlength=len(counts))


def what_if(rng: np.random.Generator, replicates: int) -> Iterator[str]:
    yield line(
        "Lists", "False", "Missed", "Uncorrected: coverage", "Bias", "Corrected: coverage", "Bias"
    )
    people = 3000
    for capture, dependence in (
        (HIGH[:2], "independent"),
        (HIGH, "one pair, 3"),
        (FOUR, "one pair, 3"),
    ):
        for false, missed in ((0.05, 0.0), (0.0, 0.15), (0.05, 0.15)):
            plain, corrected = [], []
            for truth in rng.multinomial(
                people, probabilities(capture, dependence), replicates // 4
            ):
                seen = table(mislinked(rng, truth, false, missed))
                row = estimation.what_if(seen, false_links=[false], missed_links=[missed]).iloc[0]
                corrected.append(Estimate(0, row.total, row.low, row.high, 0.95, ""))
                plain.append(estimation.estimate(seen))
            figures = (*score(plain, people)[:2], *score(corrected, people)[:2])
            yield line(len(capture), f"{false:.0%}", f"{missed:.0%}", *figures)


PARTS = {
    "lists": lists,
    "more-lists": more_lists,
    "nearly-complete": nearly_complete,
    "strata": strata,
    "what-if": what_if,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(PARTS))
    parser.add_argument("--replicates", type=int, default=600, help="for two and three lists")
    arguments = parser.parse_args()
    for name in arguments.parts or PARTS:
        print(f"\n{name}")
        for row in PARTS[name](np.random.default_rng(2026), arguments.replicates):
            print(row, flush=True)


if __name__ == "__main__":
    main()
