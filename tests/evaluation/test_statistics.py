import numpy as np
import pytest
from scipy import stats

from swpc_core.scoring.statistics import PairedTest, adjust, paired_test, poisson_interval


@pytest.mark.parametrize(("n", "shift"), [(2, 1), (3, -4), (7, 0.5), (16, 0), (109, 3), (109, -9)])
def test_paired_test_agrees_with_scipy(n, shift):
    rng = np.random.default_rng(n)
    second = rng.normal(60, 10, n)
    first = second + rng.normal(shift, 2, n)
    test, expected = paired_test(first, second), stats.ttest_rel(first, second)
    assert (test.n, test.t) == (n, pytest.approx(expected.statistic))
    assert test.p == pytest.approx(expected.pvalue, rel=1e-6, abs=0)
    assert test.interval == pytest.approx(tuple(expected.confidence_interval()))
    assert test.effect == pytest.approx(np.mean(first - second) / np.std(first - second, ddof=1))
    tails = stats.nct.cdf(test.t, n - 1, np.sqrt(n) * np.array(test.effect_interval))
    assert tails == pytest.approx([0.975, 0.025], abs=1e-4)


def test_the_effect_interval_covers_the_true_effect_19_times_in_20():
    samples = np.random.default_rng(0).normal(0.8, 1, (1000, 7))
    intervals = [paired_test(sample, np.zeros(7)).effect_interval for sample in samples]
    assert np.mean([low < 0.8 < high for low, high in intervals]) == pytest.approx(0.95, abs=0.02)


def test_too_few_or_equal_differences_give_no_test():
    assert paired_test([], []) == PairedTest(0)
    assert paired_test([3], [1]) == PairedTest(1, 2)
    assert paired_test([1, 2], [1, 2]) == PairedTest(2, 0)
    assert paired_test([0.3, 0.8, 0.9], [0.2, 0.7, 0.8]).p is None  # equal but for rounding


def test_an_enormous_effect_is_tested_but_gets_no_interval():
    test = paired_test([1, 1 + 1e-8, 1 - 1e-8], [0, 0, 0])
    assert test.p < 1e-10
    assert test.effect_interval is None


def test_benjamini_hochberg_agrees_with_scipy():
    p = [*np.random.default_rng(0).uniform(size=40) ** 3, 0.02, 0.02]
    assert adjust(p, "benjamini_hochberg") == pytest.approx(stats.false_discovery_control(p))


def test_holm_by_hand_and_undefined_tests_do_not_count():
    # Sorted, times 5, 4, 3, 2, 1: 0.05, 0.12, 0.105 (raised to 0.12), 1.2 and 0.7 (both 1).
    adjusted = adjust([0.035, None, 0.01, 0.7, 0.03, 0.6], "holm")
    assert adjusted == pytest.approx([0.12, None, 0.05, 1, 0.12, 1])
    assert adjust([None], "holm") == adjust([None], "benjamini_hochberg") == [None]


def test_poisson_interval_leaves_a_fortieth_in_each_tail():
    low, high = poisson_interval(10, 4)
    assert stats.poisson.sf(9, 4 * low) == pytest.approx(0.025)
    assert stats.poisson.cdf(10, 4 * high) == pytest.approx(0.025)
    assert poisson_interval(0, 1) == pytest.approx((0, -np.log(0.025)))
    assert poisson_interval(3, 0) is None
