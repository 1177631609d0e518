"""The two-part priority chromosome of the `closed_loop` model (the paper's section 4.1).

**Part one** has, for each period, the eight segments of Fig. 2a. A segment holds a key for each
source and each destination, lowest first, and one that picks the vehicle type to try first. A
site at which one segment of a route ends and the next begins is ranked by the sum of its two keys.
A zone is served straight from a factory if, in segment 2, it ranks before the DC whose turn it is.

**Part two** has a price level for each period, buyer and product (Fig. 2b).

The paper's chromosome does not say how far to fortify or expand, nor how much to sell, so two
things are added to part one. It opens with a key for each site, which closes the site or picks its
level. And each period ends with five keys: how much of the demand beyond the required share to
meet in each of the three markets, how much raw material to replace with recycled material, and
whether to collect for that purpose alone.

As in the paper, no segment makes lateral shipments, and all scenarios share the same keys, prices
included. Recycled material replaces purchases afterwards, so it never makes up for a supplier.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from scmo_lib.models.closed_loop.network import flatten, numbering
from scmo_lib.models.closed_loop.routing import Genes, operate
from scmo_lib.models.closed_loop.schema import (
    DESIGN,
    EXPANDABLE,
    FORTIFIED,
    LANES,
    MARKETS,
    OPERATIONS,
    SCHEMA,
    SITES,
    list_level,
)
from scmo_lib.search.problem import Problem, checked_keys

_SEGMENTS = {
    1: ("supplier", "factory"),
    2: ("factory", "dc", "zone"),
    3: ("dc", "zone"),
    4: ("zone", "collector"),
    5: ("collector", "remanufacturer", "recycler"),
    6: ("remanufacturer", "dc"),
    7: ("dc", "zone"),
    8: ("recycler", "factory", "chain"),
}
# The orders of `routing`: their kinds of site, and the two segments whose keys rank them.
_ORDERS = (
    (("supplier",), 1, 1),
    (("factory",), 1, 2),
    (("dc", "zone"), 2, 2),
    (("dc",), 3, 3),
    (("zone",), 3, 3),
    (("zone",), 4, 4),
    (("collector",), 4, 4),
    (("collector",), 5, 5),
    (("remanufacturer",), 5, 6),
    (("dc",), 6, 7),
    (("zone",), 7, 7),
    (("recycler",), 5, 8),
    (("factory", "chain"), 8, 8),
)
_CLOSED = 0.25  # a design key below this closes its site
_BATCH = 64  # individuals decoded at once, which bounds the memory


def problem(instance: xr.Dataset, **settings: Any) -> Problem:
    """The search problem for `instance`. The settings are those of `SCHEMA`."""
    decoder = _Decoder(SCHEMA.validate(instance), SCHEMA.resolve(settings))
    return Problem(
        decoder.n_keys, SCHEMA.objectives, decoder.evaluate, decoder.plan, tuple(decoder.segments)
    )


def _choose(keys: np.ndarray, count: int | np.ndarray) -> np.ndarray:
    """Which of `count` equal parts of the unit interval each key lies in."""
    return np.clip((keys * count).astype(np.int64), 0, count - 1)


class _Decoder:
    def __init__(self, data: xr.Dataset, settings: Mapping[str, Any]) -> None:
        self.data, self.settings, self.sites = data, settings, numbering(data)
        self.network, self.fixed = flatten(data, settings)
        self.n_keys, self.segments = 0, list[int]()
        self._lay_out()
        self.options = np.ones(len(self.fixed), dtype=np.int64)
        for site in FORTIFIED if settings["fortification"] else ():
            self.options[self.sites[site]] = data.sizes["fortification_level"]
        for site in EXPANDABLE if settings["capacity_expansion"] else ():
            self.options[self.sites[site]] = data.sizes["capacity_level"] + 1
        self.old_factories = self.sites["factory"][data.factory_exists.values == 1]
        self.old_dcs = self.sites["dc"][data.dc_exists.values == 1]
        self.closure_limit = int(data.closure_limit)
        self.closing_cost = data.dc_closing_cost.values[data.dc_exists.values == 1]

    def _take(self, *counts: int) -> list[np.ndarray]:
        """The places in the chromosome of one more segment, in groups of these sizes."""
        places = self.n_keys + np.arange(sum(counts))
        self.n_keys += len(places)
        self.segments += [len(places)] if len(places) else []
        return np.split(places, np.cumsum(counts)[:-1])

    def _lay_out(self) -> None:
        n, sites = self.data.sizes, self.sites
        self.facilities = np.concatenate([sites[s] for s in SITES if s not in ("zone", "chain")])
        contracts = 0 if self.settings["multiple_sourcing"] else n["factory"]
        self.design_keys, self.contract_keys = self._take(len(self.facilities), contracts)
        ranking, vehicles, services = [], [], []
        for _ in range(n["period"]):
            where = {}
            for segment, kinds in _SEGMENTS.items():
                *groups, vehicle = self._take(*(n[kind] for kind in kinds), 1)
                where[segment] = dict(zip(kinds, groups, strict=True))
                vehicles.append(vehicle)
            pairs = [(where[a][k], where[b][k]) for kinds, a, b in _ORDERS for k in kinds]
            ranking.append(np.concatenate(pairs, axis=1))
            services += self._take(5)
        self.ranking_keys = np.stack(ranking, axis=1)
        self.vehicle_keys = np.reshape(vehicles, (n["period"], -1))
        self.service_keys = np.array(services)
        members = [np.concatenate([sites[kind] for kind in kinds]) for kinds, _, _ in _ORDERS]
        self.site, self.start = np.concatenate(members), np.cumsum([0, *map(len, members)])
        self.price_keys = np.zeros((n["period"], *self.network.penalty.shape), dtype=np.int64)
        for m, dims in enumerate(MARKETS.values() if self.settings["dynamic_pricing"] else ()):
            buyers, products = n[dims[0]], n["product"] if dims[1:] else 1
            (places,) = self._take(n["period"] * buyers * products)
            self.price_keys[:, m, :buyers, :products] = places.reshape(-1, buyers, products)

    def genes(self, keys: np.ndarray) -> Genes:
        n = self.data.sizes
        design = np.zeros((len(keys), len(self.fixed)))
        design[:, self.facilities] = keys[:, self.design_keys]
        closed = design < _CLOSED
        option = _choose((design - _CLOSED) / (1 - _CLOSED), self.options)
        closed[:, self.old_factories] = False
        lowest_first = design[:, self.old_dcs].argsort(axis=1).argsort(axis=1)
        closed[:, self.old_dcs] &= lowest_first < self.closure_limit
        contract = np.full(design.shape, -1)
        if len(self.contract_keys):  # suppliers are numbered from 0
            chosen = _choose(keys[:, self.contract_keys], n["supplier"])
            contract[:, self.sites["factory"]] = chosen
            np.put_along_axis(closed, chosen, False, axis=1)
        if self.settings["dynamic_pricing"]:
            level = _choose(keys.take(self.price_keys, axis=1), n["price_level"])
        else:
            listed = list_level(n["price_level"], self.settings["list_price"])
            level = np.full((len(keys), *self.price_keys.shape), listed)
        arrays = (
            np.where(closed, -1, option),
            contract,
            keys.take(self.ranking_keys[0], axis=1) + keys.take(self.ranking_keys[1], axis=1),
            _choose(keys[:, self.vehicle_keys], n["vehicle"]),
            (1.2 * keys[:, self.service_keys] - 0.1).clip(0, 1),  # so that 0 and 1 are reached
            level,
        )
        return Genes._make([*map(np.ascontiguousarray, arrays), self.site, self.start])

    def kept(self, genes: Genes, used: np.ndarray) -> np.ndarray:
        """Each site's option, once the new sites that nothing passed through are dropped."""
        used[:, self.old_factories] = used[:, self.old_dcs] = True
        return np.where(used, genes.option, -1)

    def evaluate(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        keys = checked_keys(keys, self.n_keys)
        objectives, violation = np.empty((len(keys), 2)), np.empty(len(keys))
        for first in range(0, len(keys), _BATCH):
            rows = slice(first, first + _BATCH)
            genes = self.genes(keys[rows])
            values, violation[rows], used = operate(self.network, genes, np.empty((0, 0)))
            option = self.kept(genes, used)
            fixed = self.fixed[np.arange(len(self.fixed)), option] * (option >= 0)[..., None]
            objectives[rows] = values + fixed.sum(axis=1) * [-1, 1]
            objectives[rows, 0] -= (option[:, self.old_dcs] < 0) @ self.closing_cost
        return objectives, violation

    def plan(self, keys: np.ndarray) -> xr.Dataset:
        data, genes = self.data, self.genes(checked_keys(np.atleast_2d(keys), self.n_keys)[:1])
        log = np.zeros((1, 5 + data.sizes["product"]))
        operate(self.network, genes, log)  # once to count the shipments, and once to keep them
        log = np.zeros((int(log[0, 1]) + 1, log.shape[1]))
        option = self.kept(genes, operate(self.network, genes, log)[2])[0]
        variables = DESIGN | OPERATIONS
        x = {name: np.zeros([data.sizes[d] for d in dims]) for name, dims in variables.items()}
        self._write_design(x, option, genes.contract[0])
        self._write_flows(x, log[1:])
        self._write_markets(x, genes.level[0])
        return xr.Dataset({name: (dims, x[name]) for name, dims in variables.items()}, data.coords)

    def _write_design(
        self, x: dict[str, np.ndarray], option: np.ndarray, contract: np.ndarray
    ) -> None:
        def one_hot(name: str, chosen: np.ndarray) -> None:
            x[name][:] = chosen[:, None] == np.arange(x[name].shape[1])

        x["supplier_selected"][:] = selected = option[self.sites["supplier"]] >= 0
        if len(self.contract_keys):
            partner = contract[self.sites["factory"]] == self.sites["supplier"][:, None]
            x["contract"][:] = partner * selected[:, None] * (option[self.sites["factory"]] >= 0)
        for site in FORTIFIED:
            one_hot(f"{site}_open", option[self.sites[site]])
        for site in EXPANDABLE:
            x[f"{site}_open"][:] = option[self.sites[site]] >= 0
            one_hot(f"{site}_expanded", option[self.sites[site]] - 1)
        x["dc_closed"][:] = self.data.dc_exists.values * (1 - x["dc_open"])

    def _write_flows(self, x: dict[str, np.ndarray], log: np.ndarray) -> None:
        block, origin, end, vehicle, special = log[:, :5].T.astype(np.int64)
        period, scenario = np.divmod(block, self.data.sizes["scenario"])
        units, every = log[:, 5:], slice(None)
        ways: dict[str, Any] = {lane: (*lane.split("_to_"), 0) for lane in LANES}
        ways |= {
            "remanufactured_to_zone": ("dc", "zone", 1),
            "production": ("factory", "factory", 0),
            "extra_production": ("factory", "factory", 1),
        }
        for name, (source, target, flag) in ways.items():
            sources, targets = self.sites[source], self.sites[target]
            rows = np.isin(origin, sources) & np.isin(end, targets) & (special == flag)
            index: dict[str, Any] = {
                OPERATIONS[name][1]: end[rows] - targets[0],
                source: origin[rows] - sources[0],
                "product": every,
                "vehicle": vehicle[rows],
                "period": period[rows],
                "scenario": scenario[rows],
            }
            amounts = units[rows] if "product" in OPERATIONS[name] else units[rows].sum(axis=1)
            np.add.at(x[name], tuple(index[dim] for dim in OPERATIONS[name]), amounts)
        # Recycled material replaces the same share of each of a factory's purchases.
        bought, reused = (x[f"{s}_to_factory"].sum(axis=(0, 2)) for s in ("supplier", "recycler"))
        share = np.divide(reused, bought, out=np.zeros_like(bought), where=bought > 0)
        x["supplier_to_factory"] *= (1 - share).clip(0)[:, None]

    def _write_markets(self, x: dict[str, np.ndarray], level: np.ndarray) -> None:
        def arriving(flow: str) -> np.ndarray:
            return x[flow].sum(axis=(0, -3))

        sales = (
            arriving("dc_to_zone") + arriving("factory_to_zone"),
            arriving("remanufactured_to_zone"),
            arriving("recycler_to_chain"),
        )
        for m, (market, sold) in enumerate(zip(MARKETS, sales, strict=True)):
            picks = np.moveaxis(level[:, m, : len(sold)], 0, -1)  # buyer, product, period
            picks = picks if sold.ndim == 4 else picks[:, 0]
            chosen = x[f"{market}price_chosen"]
            chosen[:] = picks[..., None, :, None] == np.arange(chosen.shape[-3])[:, None, None]
            unmet = self.data[f"{market}demand"].values - sold[..., None, :, :]
            x[f"{market}shortage"] = chosen * unmet.clip(0)
