"""From random keys to a `passive_defense` plan.

The chromosome has three segments. In the first two, a key above ½ asks for a sales centre or a
distribution centre to be open. The third says how much demand to serve, how much surplus to buy,
and how to weigh the objectives in choosing a source. `policy` reads the keys, `flows` moves the
goods, and `vehicles` finds the trips.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from scmo_lib.models.passive_defense.crisp import coefficients
from scmo_lib.models.passive_defense.flows import move_goods
from scmo_lib.models.passive_defense.network import Network, flatten
from scmo_lib.models.passive_defense.policy import layout, read_policy
from scmo_lib.models.passive_defense.schema import LANES, SCHEMA
from scmo_lib.models.passive_defense.vehicles import assign_vehicles, count_trips
from scmo_lib.search.problem import Problem, checked_keys

_BATCH = 256  # chromosomes whose policies are held in memory at once


def problem(instance: xr.Dataset, **settings: Any) -> Problem:
    """The search problem for `instance`. The settings are those of `SCHEMA`."""
    data, settings = SCHEMA.validate(instance), SCHEMA.resolve(settings)
    crisp = coefficients(data, settings)
    network = flatten(data, crisp, settings["variant"])
    retailers, distributors, *policy = layout(network).values()
    segments = (retailers, distributors, sum(policy))
    labels = {index.name: data[index.name].values for index in SCHEMA.indices}
    decoder = _Decoder(network, labels, crisp.trip_load.values, sum(segments))
    return Problem(decoder.n_keys, SCHEMA.objectives, decoder.evaluate, decoder.plan, segments)


@dataclass(frozen=True)
class _Decoder:
    network: Network
    labels: dict[str, np.ndarray]
    trip_load: np.ndarray
    n_keys: int

    def evaluate(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        keys, net = checked_keys(keys, self.n_keys), self.network
        objectives, violation = np.empty((len(keys), len(SCHEMA.objectives))), np.empty(len(keys))
        if net.printed:  # Eqs. 23 to 28 count trips, so each plan has to be written out
            for row, chromosome in enumerate(keys):
                objectives[row], violation[row], _, _ = self._decode_in_full(chromosome)
            return objectives, violation
        for start in range(0, len(keys), _BATCH):
            rows = slice(start, start + _BATCH)
            policy = read_policy(keys[rows], net)
            objectives[rows], violation[rows] = move_goods(net, policy, np.empty((0,) * 5))
        return objectives, violation

    def plan(self, keys: np.ndarray) -> xr.Dataset:
        keys, net = checked_keys([keys], self.n_keys)[0], self.network
        _, _, flows, trips = self._decode_in_full(keys)
        policy, plan = read_policy(keys[None], net), xr.Dataset()
        for site, opened in (
            ("distributor", policy.distributors[0, : policy.distributor_count[0]]),
            ("retailer", policy.retailers[0, : policy.retailer_count[0]]),
        ):
            is_open = np.isin(np.arange(len(self.labels[site])), opened)
            plan[f"open_{site}"] = site, is_open.astype(float)
        for name, sites in LANES.items():
            plan[name] = ("period", *sites, "product"), flows[name]
            driven = assign_vehicles(trips[name], self.trip_load)
            plan[f"{name}_trip"] = ("period", *sites, "vehicle"), driven

        sent, received = flows["transfer"].sum(axis=2), flows["transfer"].sum(axis=1)
        met = (flows["delivery"] + flows["stock_delivery"]).sum(axis=1)
        met += sent if net.printed else received - sent
        plan["unmet"] = ("period", "retailer", "product"), np.clip(net.demand - met, 0, net.demand)
        for site, drawn in ("plant", "stock_shipment"), ("distributor", "stock_delivery"):
            stock = (flows[f"{site}_storing"] - flows[drawn].sum(axis=2)).cumsum(axis=0)
            plan[f"{site}_stock"] = ("period", site, "product"), np.where(stock > 1e-9, stock, 0)
        coords = {dim: self.labels[str(dim)] for dim in plan.dims}
        return plan.assign_coords(coords).transpose(..., "period")

    def _decode_in_full(
        self, keys: np.ndarray
    ) -> tuple[np.ndarray, float, dict[str, np.ndarray], dict[str, np.ndarray]]:
        n = {name: len(labels) for name, labels in self.labels.items()}
        most = max(n[site] for sites in LANES.values() for site in sites)
        record = np.zeros((len(LANES), n["period"], most, most, n["product"]))
        policy = read_policy(keys[None], self.network)
        objectives, violation = move_goods(self.network, policy, record)
        flows = {}
        for units, (name, sites) in zip(record, LANES.items(), strict=True):
            destination = slice(n[sites[1]]) if len(sites) == 2 else 0
            flows[name] = units[:, : n[sites[0]], destination].copy()
        trips, lacking = count_trips(flows, self.trip_load, balanced=self.network.printed)
        return objectives[0], violation[0] + lacking, flows, trips
