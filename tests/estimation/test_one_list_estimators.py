"""One list: each law recovers a truth made from it, and a fit that diverges is refused."""

import numpy as np
import pandas as pd
import pytest
from reference_figures import data
from scipy import stats

import estimation as est
from estimation import Frequencies, InputError
from estimation.registry import methods_for

TIMES = np.arange(60)
POISSON, GEOMETRIC = stats.poisson.pmf(TIMES, 1.3), stats.nbinom.pmf(TIMES, 1, 0.45)


def with_extra_ones(law):
    return np.r_[law[0], law[1] + 0.2 * law[2:].sum(), 0.8 * law[2:]]


LAWS = {
    "poisson": POISSON,
    "geometric": GEOMETRIC,
    "negative-binomial": stats.nbinom.pmf(TIMES, 2.5, 0.6),
    "one-inflated-poisson": with_extra_ones(POISSON),
    "one-inflated-geometric": with_extra_ones(GEOMETRIC),
    "geometric-inflated-first": 0.8 * GEOMETRIC + 0.2 * (TIMES == 1),
    "poisson-without-ones": POISSON,
    "poisson-mixture": 0.7 * stats.poisson.pmf(TIMES, 0.8) + 0.3 * stats.poisson.pmf(TIMES, 5),
}


@pytest.mark.parametrize("open_last", [False, True])
@pytest.mark.parametrize("method", LAWS)
def test_expected_counts_give_back_the_population(method, open_last):
    counts = 10_000 * LAWS[method]
    if open_last:
        counts = np.r_[counts[:7], counts[7:].sum()]
    found = est.estimate(Frequencies(counts, open_last), method=method)
    assert found.total == pytest.approx(10_000, rel=1e-3)


@pytest.mark.parametrize("method", ["poisson-mixture", "negative-binomial", "ichao"])
def test_the_variance_matches_the_spread_of_replicates(method):
    law = LAWS.get(method, GEOMETRIC)
    tables = np.random.default_rng(0).multinomial(5000, law / law.sum(), 100)
    claimed = est.estimate(Frequencies(5000 * law), method=method).variance ** 0.5
    assert est.totals(tables, method=method).std() == pytest.approx(claimed, rel=0.2)


def test_ichao_is_not_more_precise_than_chao():
    """SpadeR gives 8.0 for iChao on this table, and 18.6 for Chao's bound inside it."""
    counts = data("peers", "link_1")
    found = est.estimate(counts, method="ichao")
    law = np.r_[found.unseen, counts.counts[1:]] / found.total
    tables = np.random.default_rng(0).multinomial(round(found.total), law, 2000)
    assert found.variance**0.5 == pytest.approx(est.totals(tables, method="ichao").std(), rel=0.15)


@pytest.mark.parametrize("method", methods_for(1))
def test_no_repeat_gives_no_number(method):
    found = est.estimate(Frequencies([0, 50]), method=method)
    assert (found.total, found.warnings[0].code) == (None, "no_repeats")


@pytest.mark.parametrize("method", ["chao", "chao-bc", "zelterman", "ichao", "negative-binomial"])
def test_an_open_class_is_never_taken_for_exact(method):
    found = est.estimate(Frequencies.from_cells({1: 50, "2+": 20}), method=method)
    assert (found.total, found.warnings[0].code) == (None, "open_class")


def test_poisson_warns_when_rates_differ():
    uneven = est.estimate(data("peers", "accident_claims"), method="poisson")
    assert [w.code for w in uneven.warnings] == ["unequal_rates"]
    assert not est.estimate(Frequencies(1000 * POISSON), method="poisson").warnings


def test_regression_recovers_coefficients_in_the_users_units():
    rng = np.random.default_rng(0)
    cases = pd.DataFrame(
        {"size": rng.normal(500, 100, 20_000), "kind": rng.choice(["a", "b"], 20_000)}
    )
    times = rng.poisson(np.exp(-2 + 0.004 * cases["size"] + 0.5 * (cases.kind == "b")))
    fit = est.regression(times[times > 0], cases[times > 0], open_from=4)
    assert fit.estimate.low < 20_000 < fit.estimate.high
    found = fit.coefficients
    assert found.term.tolist() == ["intercept", "size", "kind: b"]
    assert (abs(found.coefficient - [-2, 0.004, 0.5]) < 3 * found.standard_error).all()


def test_regression_refuses_a_group_that_was_never_seen_twice():
    cases = pd.DataFrame({"group": ["a"] * 60 + ["b"] * 30})
    fit = est.regression([1, 2, 3] * 20 + [1] * 30, cases)
    assert (fit.estimate.total, fit.estimate.warnings[0].code) == (None, "fit_diverged")


@pytest.mark.parametrize(
    ("times", "covariates"),
    [
        ([0, 1, 2], None),
        ([1, 2, 2], {"x": [1, None, 2]}),
        ([1, 2], {"x": [1]}),
        ([1, 2, 2], {"x": [1, 2, 3], "y": [2, 4, 6]}),
    ],
)
def test_bad_regression_input_is_refused(times, covariates):
    with pytest.raises(InputError):
        est.regression(times, pd.DataFrame(covariates))


def test_with_very_few_unseen_the_interval_allows_for_none():
    found = est.estimate(Frequencies([0, 8, 20, 40, 30]))
    assert found.low == found.observed < found.total
