"""Decoded individuals, written out in the variables of the `closed_loop` MILP."""

from functools import cache, partial

import numpy as np
import xarray as xr

from scmo_lib._problem import Variables
from scmo_lib.models.closed_loop.decoder.network import numbering
from scmo_lib.models.closed_loop.decoder.routing import NEW, REMANUFACTURED
from scmo_lib.models.closed_loop.schema import (
    DESIGN,
    EXPANDABLE,
    FLOWS,
    FORTIFIED,
    OPERATIONS,
    SALES,
)

_PRODUCTION = ("production", "extra_production")


class Plans:
    """Writes out the plans of one instance, whose amounts are in `unit`."""

    def __init__(self, data: xr.Dataset, unit: float) -> None:
        self._unit = unit
        self._sizes = dict(data.sizes)
        self._sites = numbering(data)
        self._dc_exists = data.dc_exists.values
        self._demand = {market: data[f"{market}demand"].values for market in SALES}

    def variables(
        self, option: np.ndarray, contract: np.ndarray, legs: list[np.ndarray], level: np.ndarray
    ) -> Variables:
        """The variables, from each individual's options, contracts, legs and price levels."""
        design = self._design(option, contract)
        every_leg = np.concatenate(legs, dtype=legs[0].dtype)
        owner = np.repeat(np.arange(len(legs)), [len(own) for own in legs])

        def summed(name: str, used: np.ndarray, ends: dict[str, str]) -> np.ndarray:
            """The units of the `used` legs, by the kinds of site at their `ends`, and the rest."""
            sent, dims = every_leg[used], OPERATIONS[name]
            place = [sent[end] - self._sites[kind][0] for end, kind in ends.items()]
            place += [sent[dim] for dim in dims[len(ends) :]]
            units = np.zeros([len(legs), *(self._sizes[dim] for dim in dims)])
            np.add.at(units, (owner[used], *place), sent["units"])
            return units

        def at(end: str, kind: str) -> np.ndarray:
            first, last = self._sites[kind][[0, -1]]
            return (first <= every_leg[end]) & (every_leg[end] <= last)

        @cache
        def amount(name: str) -> np.ndarray:
            if name in _PRODUCTION:  # each unit of material that is bought becomes one product
                used = at("origin", "supplier") & (every_leg["extra"] == _PRODUCTION.index(name))
                return summed(name, used, {"destination": "factory"})
            if name.endswith("shortage"):
                return shortage(name.removesuffix("shortage"))
            origin, end = FLOWS[name].split("_to_")
            used = at("origin", origin) & at("destination", end)
            if FLOWS[name] == "dc_to_zone":
                used &= every_leg["market"] == (NEW if name == "dc_to_zone" else REMANUFACTURED)
            units = summed(name, used, {"origin": origin, "destination": end})
            if name == "supplier_to_factory":
                # Recycled material replaces the same share of each of a factory's purchases.
                bought = units.sum(axis=(1, 3))
                reused = amount("recycler_to_factory").sum(axis=(1, 3))
                share = np.divide(reused, bought, out=np.zeros_like(bought), where=bought > 0)
                units *= (1 - share).clip(0)[:, None, :, None]
            return units

        def shortage(market: str) -> np.ndarray:
            # The sums are over origins and vehicles.
            sold = np.sum([amount(flow).sum(axis=(1, -3)) for flow in SALES[market]], axis=0)
            unmet = self._demand[market] - sold[..., None, :, :]
            return self._prices(level, market) * unmet.clip(0)

        def compute(name: str) -> np.ndarray:
            if name in DESIGN:
                return design[name].astype(float)
            if name.endswith("price_chosen"):
                return self._prices(level, name.removesuffix("price_chosen"))
            return amount(name) if self._unit == 1 else amount(name) * self._unit

        every = DESIGN | OPERATIONS
        return {name: (dims, partial(compute, name)) for name, dims in every.items()}

    def _design(self, option: np.ndarray, contract: np.ndarray) -> dict[str, np.ndarray]:
        sites = self._sites
        opened = {kind: option[:, numbers] >= 0 for kind, numbers in sites.items()}
        partner = contract[:, None, sites["factory"]] == sites["supplier"][:, None]
        x = {
            "supplier_selected": opened["supplier"],
            "contract": partner & opened["supplier"][:, :, None] & opened["factory"][:, None],
            "dc_closed": self._dc_exists * ~opened["dc"],
        }
        for site in FORTIFIED:
            levels = np.arange(self._sizes["fortification_level"])
            x[f"{site}_open"] = option[:, sites[site], None] == levels
        for site in EXPANDABLE:
            levels = np.arange(self._sizes["capacity_level"])
            x[f"{site}_open"] = opened[site]
            x[f"{site}_expanded"] = option[:, sites[site], None] == levels + 1
        return x

    def _prices(self, level: np.ndarray, market: str) -> np.ndarray:
        """Which price level is chosen in a market. The markets' buyers follow each other."""
        demand = self._demand[market]
        before = list(SALES)[: list(SALES).index(market)]
        first = sum(len(self._demand[other]) for other in before)
        picks = level.transpose(0, 3, 4, 1, 2)[:, first : first + len(demand)]
        picks = picks if demand.ndim == 5 else picks[:, :, 0]  # recycled material has no products
        levels = np.arange(self._sizes["price_level"])[:, None, None]
        return (picks[..., None, :, :] == levels).astype(float)
