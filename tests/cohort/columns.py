"""Synthetic columns as cohorts have them, with no code for a missing answer in any."""

import numpy as np


def _mostly_zero(rng, share, values):
    return np.where(rng.random(len(values)) < share, 0, values)


def _pc(rng, n):
    """A main group, and a small distant one."""
    return (rng.normal(0, 0.01, n) + 0.2 * (rng.random(n) < 0.03)).round(4)


ORDINARY = {
    "bmi": lambda rng, n: rng.lognormal(3.3, 0.17, n).round(1),
    "sbp_to_ten": lambda rng, n: rng.normal(135, 19, n).round(-1),
    "height": lambda rng, n: rng.normal(169, 9, n).round(),
    "glucose": lambda rng, n: (70 + rng.lognormal(3.2, 0.7, n)).round(),
    "crp": lambda rng, n: rng.lognormal(0.3, 1.2, n).round(2),
    "crp_whole": lambda rng, n: rng.lognormal(0.5, 1.4, n).round(),
    "crp_limits": lambda rng, n: rng.lognormal(0.3, 1.3, n).round(1).clip(0.2, 20),
    "log_crp": lambda rng, n: np.log(rng.lognormal(0.3, 1.2, n).round(1).clip(0.1)).round(2),
    "age_capped": lambda rng, n: rng.normal(72, 12, n).round().clip(40, 90),
    "age_rarely_capped": lambda rng, n: rng.normal(55, 13, n).round().clip(18, 90),
    "age_capped_at_99": lambda rng, n: rng.normal(85, 8, n).round().clip(60, 99),
    "birth_year": lambda rng, n: rng.integers(1937, 1971, n),
    "admissions": lambda rng, n: _mostly_zero(rng, 0.7, rng.negative_binomial(1, 0.3, n)),
    "children": lambda rng, n: rng.poisson(1.8, n),
    "falls": lambda rng, n: rng.poisson(0.3, n),
    "events_in_some": lambda rng, n: _mostly_zero(rng, 0.6, rng.poisson(12, n)),
    "cigarettes": lambda rng, n: _mostly_zero(
        rng,
        0.75,
        rng.choice([2, 5, 10, 15, 20, 30, 40, 60], n, p=np.r_[2, 3, 5, 3, 8, 2, 1, 1] / 25),
    ),
    "pack_years": lambda rng, n: _mostly_zero(rng, 0.55, rng.gamma(2, 11, n).round(1)),
    "calcium_score": lambda rng, n: _mostly_zero(rng, 0.5, rng.lognormal(4.3, 1.8, n).round()),
    "minutes": lambda rng, n: 5 * _mostly_zero(rng, 0.2, rng.gamma(2, 4, n).round()),
    "days_a_week": lambda rng, n: rng.choice(8, n, p=np.r_[20, 12, 15, 14, 8, 12, 3, 16] / 100),
    "percent": lambda rng, n: (100 - rng.exponential(3, n)).round(),
    "pc": _pc,
    "pc_ukb": lambda rng, n: (rng.normal(-12, 1.6, n) + 400 * rng.beta(0.02, 1, n)).round(3),
    "townsend": lambda rng, n: (rng.gamma(2.5, 1.9, n) - 6.3).round(2),
    "z_score": lambda rng, n: rng.normal(size=n).round(1),
    "change": lambda rng, n: rng.normal(0, 3, n).round(),
    "change_narrow": lambda rng, n: rng.normal(0, 1.1, n).round(),
    "change_upwards": lambda rng, n: rng.normal(4, 3, n).round(),
    "change_mostly_none": lambda rng, n: _mostly_zero(rng, 0.5, rng.normal(1, 2, n).round()),
    "change_heavy_tails": lambda rng, n: (2 * rng.standard_t(3, n)).round(),
    "change_bounded": lambda rng, n: rng.integers(-3, 4, n),
    "change_in_halves": lambda rng, n: rng.normal(1, 3, n).round() / 2,
    "likert": lambda rng, n: rng.integers(1, 6, n),
    "genotype": lambda rng, n: rng.binomial(2, 0.3, n),
    "follow_up": lambda rng, n: rng.exponential(40, n).round(2).clip(0, 12),
}
