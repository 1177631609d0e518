"""From random keys to a `passive_defense` plan.

The chromosome has three segments. In the first two, a key above ½ asks for a sales centre or a
distribution centre to be open. By default the third says how much demand to serve, how much surplus
to buy, and how to weigh the objectives in choosing a source: `policy` reads those keys, and `flows`
moves the goods. In the paper's encoding it holds the flows, which `matrices` repairs. Either way,
`vehicles` finds the trips.
"""

from functools import cache, partial
from typing import Any, Literal

import numpy as np
import xarray as xr

from scmo_lib._problem import CheckedDecoder, Decoded, Problem, checked_keys
from scmo_lib.errors import InputError, require_known
from scmo_lib.models.passive_defense.crisp import defuzzify
from scmo_lib.models.passive_defense.decoder.flows import move_goods
from scmo_lib.models.passive_defense.decoder.matrices import Matrices
from scmo_lib.models.passive_defense.decoder.network import flatten
from scmo_lib.models.passive_defense.decoder.policy import layout, read_policy, read_sites
from scmo_lib.models.passive_defense.decoder.vehicles import (
    assign_vehicles,
    balance_trips,
    trips_needed,
)
from scmo_lib.models.passive_defense.schema import LANES, SCHEMA, SHORTAGE
from scmo_lib.models.schema import allowed

_BATCH = 256  # chromosomes whose policies are held in memory at once


def problem(
    instance: xr.Dataset, *, decoder: Literal["policy", "matrix"] = "policy", **settings: Any
) -> Problem:
    """State the model as a search problem over random keys.

    Parameters
    ----------
    instance, **settings
        As for `build`.
    decoder
        ``"policy"`` prices every source, so even random keys give good plans. ``"matrix"`` has a
        key for every flow, as in the paper, and looks at no price. It is a test of the algorithm,
        and only for the corrected variant.

    Examples
    --------
    >>> from scmo_lib.models import passive_defense
    >>> passive_defense.problem(passive_defense.example()).segments  # 4 and 3 candidate centres
    (4, 3, 26)
    """
    require_known("decoder", decoder, ("policy", "matrix"))
    settings = SCHEMA.resolve(settings)
    data = defuzzify(SCHEMA.validate(instance), settings)
    printed = settings["variant"] == "printed"
    if decoder == "matrix" and printed:
        raise InputError("The matrix decoder repairs plans only for the corrected variant.")
    if decoder == "matrix" and not all(allowed(data, p.name).all() for p in SCHEMA.switches):
        raise InputError("The matrix decoder has a key for every flow, so it needs every lane.")
    plans = _DefenseDecoder(data, printed, decoder)
    senses = SCHEMA.objectives
    evaluate = CheckedDecoder(plans.evaluate, plans.n_keys)
    return Problem(plans.n_keys, senses, evaluate, plans.plan, plans.segments, plans.decode)


class _DefenseDecoder:
    """Decodes the chromosomes of one instance."""

    def __init__(self, data: xr.Dataset, printed: bool, decoder: str) -> None:
        self.net = flatten(data, printed)
        self.matrices = Matrices(self.net) if decoder == "matrix" else None
        self.labels = {index.name: data[index.name].values for index in SCHEMA.indices}
        self.trip_load = data.trip_load.values
        others = self.matrices.n_keys if self.matrices else sum(layout(self.net).values())
        self.segments = (data.sizes["retailer"], data.sizes["distributor"], others)
        self.n_keys = sum(self.segments)

    def evaluate(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        objectives = np.empty((len(keys), len(SCHEMA.objectives)))
        violation = np.empty(len(keys))
        batch = 1 if self.net.printed else _BATCH
        for start in range(0, len(keys), batch):
            rows = slice(start, start + batch)
            if self.net.printed:  # Eqs. 23 to 28 count trips, so each plan has to be written out
                objectives[rows], violation[rows], _ = self.decode(keys[rows])
            else:
                objectives[rows], violation[rows] = self._run(keys[rows], np.empty((0,) * 6))
        return objectives, violation

    def plan(self, keys: np.ndarray) -> xr.Dataset:
        plan = xr.Dataset(self.decode(np.array([keys])).first())
        coords = {dim: self.labels[str(dim)] for dim in plan.dims}
        return plan.assign_coords(coords).transpose(..., "period")

    def decode(self, keys: np.ndarray) -> Decoded:
        keys = checked_keys(keys, self.n_keys)
        size = {name: len(labels) for name, labels in self.labels.items()}
        origins = max(size[sites[0]] for sites in LANES.values())
        ends = max(size[sites[-1]] for sites in LANES.values())
        record = np.zeros((len(keys), len(LANES), size["period"], origins, ends, size["product"]))
        objectives, violation = self._run(keys, record)

        @cache
        def flow(name: str) -> np.ndarray:
            sites = LANES[name]
            end = slice(size[sites[1]]) if len(sites) == 2 else 0
            return record[:, list(LANES).index(name), :, : size[sites[0]], end].copy()

        @cache
        def trips(name: str) -> np.ndarray:
            return trips_needed(flow(name), self.trip_load)

        def driven(name: str) -> np.ndarray:
            return assign_vehicles(trips(name), self.trip_load)

        def is_open(kind: int) -> np.ndarray:
            order, number = read_sites(keys, self.net)[kind]
            rows, places = np.nonzero(np.arange(order.shape[1]) < number[:, None])
            opened = np.zeros(order.shape)
            opened[rows, order[rows, places]] = 1.0
            return opened

        def unmet() -> np.ndarray:
            sent = flow("transfer").sum(axis=3)
            met = (flow("delivery") + flow("stock_delivery")).sum(axis=2)
            met += sent if self.net.printed else flow("transfer").sum(axis=2) - sent
            return np.clip(self.net.demand - met, 0, self.net.demand)

        def stock(site: str, drawn: str) -> np.ndarray:
            units = (flow(f"{site}_storing") - flow(drawn).sum(axis=3)).cumsum(axis=1)
            return np.where(units > 1e-9, units, 0)

        if self.net.printed:
            violation += balance_trips([trips(name) for name in LANES], size["vehicle"])
        variables: dict[str, Any] = {
            "open_distributor": (("distributor",), partial(is_open, 1)),
            "open_retailer": (("retailer",), partial(is_open, 0)),
        }
        for name, sites in LANES.items():
            variables[name] = ("period", *sites, "product"), partial(flow, name)
            variables[f"{name}_trip"] = ("period", *sites, "vehicle"), partial(driven, name)
        variables["unmet"] = ("period", "retailer", "product"), unmet
        for site, drawn in ("plant", "stock_shipment"), ("distributor", "stock_delivery"):
            variables[f"{site}_stock"] = ("period", site, "product"), partial(stock, site, drawn)
        return Decoded(objectives, violation, variables)

    def _run(self, keys: np.ndarray, record: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The objectives of each row, and its shortfall in Eq. 38.

        A `record` that is not empty gets each row's flows by kind, period, origin, end and product.
        """
        retailers, distributors, objectives = read_sites(keys, self.net)
        if self.matrices:
            violation = self.matrices.repair(keys, retailers, distributors, objectives, record)
        else:
            policy = read_policy(keys, self.net, retailers, distributors)
            violation = move_goods(self.net, policy, objectives, record)
        round_off = objectives[:, SHORTAGE] <= 1e-11 * self.net.shortage_if_idle
        objectives[round_off, SHORTAGE] = 0.0
        return objectives, violation
