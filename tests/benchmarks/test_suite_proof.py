"""The bound on hypervolume, against enumeration and closed forms on tiny models."""

import itertools
import math

import linopy
import moocore
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from tiny import tiny

from scmo_lib.analysis.indicators import hypervolume
from scmo_lib.models import decentralized
from scmo_lib.models.decentralized.schema import TIERS
from scmo_lib.models.formulation import Formulation
from tools.suite import volume
from tools.suite.solves import Prover


def prove(model, steps, gap=1e-4):
    prover = Prover(model, gap)
    list(itertools.islice(prover.steps(np.random.default_rng(0)), steps))
    return prover.front(), prover.bounds.table(model.senses)


def knapsack(count, items=9):
    """A model with objectives of both senses and of far different sizes, and all its plans."""
    rng = np.random.default_rng(count)
    weights = rng.integers(5, 30, items)
    gains = rng.integers(1, 50, (count, items)) * 10.0 ** np.arange(count)[:, None]
    senses = {f"f{k}": ("max", "min")[k % 2] for k in range(count)}
    model = linopy.Model()
    x = model.add_variables(binary=True, coords=[pd.RangeIndex(items, name="item")], name="x")

    def total(numbers):
        return (xr.DataArray(numbers, dims="item") * x).sum()

    model.add_constraints(total(weights) <= 0.6 * weights.sum())
    objectives = {name: total(row) + 500 for name, row in zip(senses, gains, strict=True)}
    plans = np.array(list(itertools.product((0, 1), repeat=items)))
    every = plans[plans @ weights <= 0.6 * weights.sum()] @ gains.T + 500
    return Formulation(model, objectives, senses, {}), every


@pytest.mark.parametrize(("count", "reached"), [(2, 0.995), (3, 0.98), (4, 0.9), (6, 0.7)])
def test_the_bound_is_just_above_the_hypervolume_of_all_plans(count, reached):
    model, every = knapsack(count)
    front, table = prove(model, 200)
    bound = volume.hypervolume_bound(table, front, model.senses)
    assert reached * bound <= hypervolume(every, front, model.senses) <= bound
    assert set(map(tuple, front.to_numpy())) <= set(map(tuple, every))


@pytest.mark.parametrize("count", [2, 3, 4])
def test_the_bound_holds_with_wide_gaps_and_a_front_that_lacks_its_best_points(count):
    model, every = knapsack(count)
    front, table = prove(model, 15, gap=0.3)
    inner = front[front.f0.between(*front.f0.quantile([0.1, 0.7]))]
    assert every[:, 0].max() > inner.f0.max()
    for reference in front, inner:
        bound = volume.hypervolume_bound(table, reference, model.senses)
        assert hypervolume(every, reference, model.senses) <= bound


@pytest.mark.parametrize("count", [2, 3, 5])
def test_the_bound_of_a_flat_front_matches_the_volume_of_a_simplex(count):
    model = linopy.Model()
    x = {f"f{k}": model.add_variables(0, 1, name=f"x{k}") for k in range(count)}
    model.add_constraints(sum(x.values()) >= 1)
    senses = dict.fromkeys(x, "min")
    _, table = prove(Formulation(model, x, senses, {}), 10)
    corners = pd.DataFrame(np.eye(count), columns=list(x))
    exact = 1.1**count - 1 / math.factorial(count)
    assert exact < volume.hypervolume_bound(table, corners, senses) < 1.002 * exact
    half = (1 + corners) / 2  # most plans lie beyond this front's ideal point
    exact = (1.05**count - 1 / math.factorial(count)) * 2**count
    assert exact < volume.hypervolume_bound(table, half, senses) < 1.002 * exact


def test_the_bound_of_a_network_matches_all_ways_to_place_its_facilities():
    data = tiny("decentralized", regional_cost=2.0, safe_is_dear=True)
    cost = np.vstack([data[f"{tier}_site_cost"] for tier in TIERS])
    risk = np.vstack([data[f"{tier}_risk"] for tier in TIERS])
    facilities = np.arange(len(cost))
    regions = np.array(list(itertools.product(range(3), repeat=len(cost))))
    regions = regions[(np.eye(3)[regions].sum(axis=1) <= data.region_limit.values).all(axis=1)]
    every = np.column_stack([part[facilities, regions].sum(axis=1) for part in (cost, risk)])
    model = decentralized.build(data)
    every[:, 0] += model.optimize("cost").value - every[:, 0].min()  # lanes ignore the sites
    front, table = prove(model, 40)
    bound = volume.hypervolume_bound(table, front, model.senses)
    assert 0.99 * bound <= hypervolume(every, front, model.senses) <= bound


def test_a_plan_that_is_feasible_only_within_a_tolerance_stays_below_the_bound():
    senses = {"a": "min", "b": "max"}
    front = pd.DataFrame({"a": [0.0, 10.0], "b": [0.0, 10.0]})
    weights = np.array([[1.0, 0.0], [0.0, 1.0], [0.0, 1.0]])
    limits = np.array([[np.inf, np.inf], [np.inf, np.inf], [10 - 1e-9, np.inf]])
    table = volume.Bounds(weights, limits, np.array([0.0, -10.0, 0.0])).table(senses)
    bound = volume.hypervolume_bound(table, front, senses)
    assert 0.21 < hypervolume(front + np.array([-5e-4, 5e-4]), front, senses) < bound < 0.211


def test_unsound_bounds_are_refused():
    model, _ = knapsack(2)
    front, table = prove(model, 3)
    with pytest.raises(ValueError, match="contradicts"):
        volume.hypervolume_bound(table.assign(bound=table.bound + 0.1), front, model.senses)
    with pytest.raises(ValueError, match="bound of its own"):
        volume.hypervolume_bound(table[table.weight_f1 != 0], front, model.senses)
    with pytest.raises(ValueError, match="rewards a worse"):
        volume.hypervolume_bound(table.assign(weight_f0=1.0), front, model.senses)


@pytest.mark.parametrize("count", [2, 3, 6])
def test_the_part_of_a_box_below_a_plane_matches_sampling(count):
    rng = np.random.default_rng(count)
    for _ in range(20):
        lower = rng.uniform(-1, 1, count)
        upper = lower + rng.uniform(0.1, 1, count)
        weights = rng.random(count) ** 4
        value = weights @ rng.uniform(lower, upper)
        sampled = (rng.uniform(lower, upper, (40_000, count)) @ weights < value).mean()
        share = volume.volume_below(lower, upper, weights, value) / np.prod(upper - lower)
        assert sampled - 0.03 < share < sampled + 0.01


@pytest.mark.parametrize("count", [2, 3, 4])
def test_overlapping_bounds_are_not_taken_off_twice(count):
    """Bounds that exclude whole boxes have a union whose volume is itself a hypervolume."""
    limits = np.random.default_rng(count).random((12, count))
    bounds = np.ones((12, count)), limits, np.full(12, np.inf)
    exact = 1 - moocore.hypervolume(-limits, ref=0)
    found = volume.remaining(np.zeros(count), np.ones(count), np.arange(12), *bounds, 1e-6)
    assert exact - 1e-12 <= found < exact + 0.005
