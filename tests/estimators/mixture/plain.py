"""The mixture of docs/mixture.md for one exposure, in plain double-precision numpy.

It shares no code with teamiv. γ is known, and the errors have unit variance, so that the outcome's
effects are y = γc + α + error.
"""

from itertools import product
from types import SimpleNamespace

import numpy as np
from scipy import stats
from scipy.special import logsumexp

from teamiv.estimators.mixture.problem import Problem


def problem(y, gamma, correlation=None):
    """teamiv's form of the same data. With `correlation`, all instruments are one block."""
    L = len(y)
    entries = np.ones(L) if correlation is None else correlation.ravel()
    return Problem(
        y=np.float32(y),
        gamma=np.float32(gamma[:, None]),
        reversed=np.zeros(L, np.float32),
        sizes=np.ones(L, int) if correlation is None else np.array([L]),
        noise=np.float32(np.outer(entries, [0, 0, 1])),
        shared=np.zeros((2, 2)),
        shape=np.array([[(gamma @ gamma) ** -0.5]]),
        order=np.arange(L),
        beta_0=np.zeros(1),
        to_beta=np.eye(1),
        unit=1.0,
    )


def rms(gamma):
    return np.sqrt(np.mean(gamma**2))


def draw(rng, count, gamma):
    """From the prior before any charge, as 13 rows of `count`."""
    x = rng.standard_normal((13, count))
    x[10] = stats.t(5).rvs(count, rng) / np.sqrt(5)
    x[11:] = x[10] + 10.5 / rms(gamma) * x[11:]
    return x


def parameters(x):
    def positive(values):
        return np.maximum(values, 0)

    sided, pathways = positive(0.35 + 0.87 * x[1:3]), positive(0.5 + x[3:5])
    roots = [np.maximum(1.33 + 0.42 * x[0], 0.1), *sided, *pathways]
    shares = 0.995 * np.square(roots) / np.square(roots).sum(axis=0)
    a = positive(x[5] + 0.85)
    tau, mu = 0.7 * a + 0.06 * a**3, 10.5 * np.exp(0.67 * x[8])
    return SimpleNamespace(
        shares=shares,
        tau=tau,
        wide=tau + 1.3 * np.sqrt(1 + tau**2) * positive(x[6] + 0.15),
        growth=np.clip(x[7] + 0.4, 0, 1),
        mu=mu,
        scatter=0.3 * mu * positive(x[9] + 1.15),
        c=x[10],
        direct=x[11:] - x[10],
    )


def components(p, gamma):
    """The six normal parts of α: their weights, means and variances, each 6 by L by draws."""
    g = gamma[:, None]
    grown = 1 + p.growth * (g**2 / rms(gamma) ** 2 - 1)
    core, flat = grown * p.tau**2, np.ones_like(grown)
    weights = [0.82 * p.shares[0], 0.18 * p.shares[0], *p.shares[1:]]
    means = [0, 0, p.mu, -p.mu, p.direct[0] * g, p.direct[1] * g]
    variances = [core, grown * p.wide**2, core + p.scatter**2, core + p.scatter**2, core, core]
    return (np.array([flat * part for part in parts]) for parts in (weights, means, variances))


def densities(p, y, gamma):
    """The misfits, and their weighted densities in the six normal parts and as strays."""
    weights, means, variances = components(p, gamma)
    misfit = y.reshape(len(gamma), -1) - gamma[:, None] * p.c
    parts = weights * stats.norm.pdf(misfit, means, np.sqrt(1 + variances))
    return misfit, parts, 0.005 * stats.cauchy.pdf(misfit, scale=10)


def likelihood(p, y, gamma):
    """Its log, and each instrument's probability of each team: 5 by L by draws."""
    misfit, parts, stray = densities(p, y, gamma)
    teams = np.array([parts[0] + parts[1], *parts[2:]])
    teams[1:3] += [stray * (misfit > 0), stray * (misfit <= 0)]
    return np.log(teams.sum(axis=0)).sum(axis=0), teams / teams.sum(axis=0)


def linked_likelihood(p, y, gamma, correlation):
    """Its log with no strays, as a sum over every assignment of the instruments to the parts."""
    weights, means, variances = components(p, gamma)
    every, terms = np.arange(len(y)), []
    for choice in product(range(6), repeat=len(y)):
        misfit = (y[:, None] - gamma[:, None] * p.c - means[choice, every]).T
        covariance = correlation + variances[choice, every].T[:, None] * np.eye(len(y))
        distance = np.sum(misfit * np.linalg.solve(covariance, misfit[..., None])[..., 0], axis=1)
        log_weight = np.log(weights[choice, every] + 1e-300).sum(axis=0)
        terms.append(log_weight - (distance + np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2)
    return logsumexp(terms, axis=0)


def crowding(p, gamma):
    variance = 1 + p.c**2 + p.tau**2
    sided = 6.6 * np.exp(-(p.mu**2) / (2 * 2.7**2 * variance))
    pathways = 3.0 * np.exp(-((p.direct * rms(gamma)) ** 2) / (2 * 3.0**2 * variance))
    return np.sum((p.shares[1:] > 0) * np.array([sided, sided, *pathways]), axis=0)


def plurality(p, y, gamma):
    """The charge that makes the valid team the valid one. Strays belong to no team here."""
    _, parts, stray = densities(p, y, gamma)
    core, tail, up, down, *paths = (parts / (parts.sum(axis=0) + stray)).sum(axis=1)
    valid, g = core + tail, gamma[:, None]

    def near(squares):
        return np.exp(-squares / (2 * 2.0**2 * (1 + p.tau**2)))

    groups = []
    for own in (0, 1):
        effects = p.direct[own] * g
        others = ((paths[1 - own], p.direct[1 - own] * g), (up, p.mu), (down, -p.mu))
        joined = sum(n * near(np.mean((effects - theirs) ** 2, axis=0)) for n, theirs in others)
        groups.append(paths[own] + np.minimum(paths[own], 1) * joined)
    path, excess = np.maximum(*groups), np.maximum(np.maximum(up, down) - valid, 0)
    uneven = 1 - gamma.mean() ** 2 / rms(gamma) ** 2
    alike = near(2 * (p.mu**2 * uneven + p.scatter**2))
    alike *= np.exp(-((p.mu / rms(gamma)) ** 2) / (2 * 1.2**2))
    return (
        2 * np.maximum(path - valid, 0)
        + 1.2 * np.minimum(path / (valid + 0.1), 1)
        + 3 * np.maximum(max(2, len(gamma) / 10) - valid, 0)
        + np.minimum(excess, 1) * (0.35 + 1.4 * np.minimum(path, 1))
        + alike * np.minimum(path + np.minimum(up, down), 1) * np.minimum(3 * excess, 12)
    )


def unseen_variance(p, y, gamma):
    """Of the error that β has beyond the valid team's slope."""
    _, parts, stray = densities(p, y, gamma)
    _, _, variances = components(p, gamma)
    valid = (parts / (parts.sum(axis=0) + stray))[:2]
    weight = np.sum(valid / (1 + variances[:2]), axis=0) * gamma[:, None] ** 2 + 1e-100
    concentration = np.sum((weight / weight.sum(axis=0)) ** 2, axis=0)
    excess = np.maximum(concentration - 1 / (valid.sum(axis=(0, 1)) + 0.1), 0)
    return (0.2 * p.tau**2 + 10 * (1 + p.tau**2) * excess) / (gamma @ gamma)


def outcomes(rng, p, gamma):
    """A y for each draw: L by draws."""
    weights, means, variances = components(p, gamma)
    part = (rng.random(means.shape[1:]) > weights.cumsum(axis=0)).sum(axis=0)
    mean, variance = (
        np.take_along_axis(a, np.minimum(part, 5)[None], 0)[0] for a in (means, variances)
    )
    misfit = np.where(
        part < 6, rng.normal(mean, np.sqrt(1 + variance)), 10 * rng.standard_cauchy(part.shape)
    )
    return gamma[:, None] * p.c + misfit
