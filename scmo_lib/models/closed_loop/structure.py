"""What solvers may exploit in the `closed_loop` model.

No stock links periods, so a fixed design leaves an independent block for each period and scenario.
Valid inequalities tie each lane to the opening of its site.

A site's capacity is far more than one buyer takes, so the plain relaxation opens a sliver of many
sites and uses the best lanes of each. Let y say whether a site is open, and let x be what it
delivers to one buyer in one period and scenario.

In the whole MILP, ``x <= D y`` for each product, where D is the buyer's largest demand.

The blocks of the decomposition use the least amount L that responsiveness makes the buyer take:

    x <= L y + w,    sum of w over the sites <= sales - L,    w >= 0,

as w = x (1 - L / sales) shows. Where all demand must be met, that is ``x <= D y`` again. And a
remanufacturer makes at most y times as much of a product as can be returned and sold.

Returns from a zone obey the same as deliveries, times its return share. A lane without a column
gets no inequality.
"""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
import xarray as xr

from scmo_lib._engine.milp.layout import Layout
from scmo_lib._engine.milp.linear import FEASIBLE
from scmo_lib._engine.milp.ties import Ties
from scmo_lib._engine.structure import Blocks, Inequalities, Selection, Structure
from scmo_lib.models.closed_loop.milp import state
from scmo_lib.models.closed_loop.schema import (
    BLOCK,
    DESIGN,
    MARKETS,
    SALES,
    SCHEMA,
    count_variables,
)

# A market, the flows that share its surplus, and whether they are returns.
_FAMILIES = (
    *((market, flows, False) for market, flows in SALES.items()),
    ("", ("zone_to_collector",), True),
)
# The site that a flow needs open.
_SITE = {
    "dc_to_zone": "dc",
    "factory_to_zone": "factory",
    "remanufactured_to_zone": "dc",
    "recycler_to_chain": "recycler",
    "zone_to_collector": "collector",
    "remanufacturer_to_dc": "remanufacturer",
}


def structure(data: xr.Dataset, settings: Mapping[str, Any]) -> Structure:
    """A plain network, with one block and no choice of prices, is solved as a whole."""
    size = count_variables(data)
    if all(data.sizes[index] == 1 for index in (*BLOCK, "price_level")):
        return Structure(
            design=tuple(DESIGN),
            variables=size,
            search_share=0.0,
            first_plan_seconds=(1.0, 2e-5),
            ties=partial(lane_ties, data),
        )
    return Structure(
        design=tuple(DESIGN),
        blocks=blocks(data, settings),
        variables=size,
        search_share=0.1 if size <= 10_000 else 0.03,
        first_plan_seconds=(3.0, 1.2e-4),
    )


def blocks(data: xr.Dataset, settings: Mapping[str, Any]) -> Blocks:
    """The periods of a scenario have the same costs, so their blocks follow each other."""
    with_masked = SCHEMA.variables(data.sizes)  # ten masked entries take about a variable's memory
    return Blocks(
        labels={index: data[index].values for index in ("scenario", "period")},
        variables=max(count_variables(data), with_masked // 10),
        build=lambda selection: state(data.isel(selection), settings),
        inequalities=partial(lane_inequalities, data),
    )


def lane_ties(data: xr.Dataset, layout: Layout) -> Ties:
    """``x <= D y`` for each lane to or from a buyer, and each product, period and scenario."""
    parts = []
    for market, flows, returned in _FAMILIES:
        most = data[f"{market}demand"].variable.max("price_level")
        if returned:
            most = most * data.return_share.variable
        parts += [_ties(layout, flow, most, {}) for flow in flows]
    return Ties(
        sp.vstack([part.flows for part in parts], format="csr"),
        sp.vstack([part.sites for part in parts], format="csr"),
        np.concatenate([part.most for part in parts]),
    )


def lane_inequalities(data: xr.Dataset, selection: Selection, layout: Layout) -> Inequalities:
    """The inequalities of the selected blocks."""
    data = data.isel(selection)
    parts: list[Inequalities] = []
    for period, scenario in np.ndindex(data.sizes["period"], data.sizes["scenario"]):
        parts += _of_block(data, layout, {"period": period, "scenario": scenario})
    return Inequalities(
        sp.vstack([part.on_model for part in parts], format="csr"),
        sp.block_diag([part.on_auxiliary for part in parts], format="csr"),
        np.concatenate([part.upper for part in parts]),
    )


def _of_block(data: xr.Dataset, layout: Layout, block: dict[str, int]) -> Iterator[Inequalities]:
    """The inequalities of each market, the returns and the remanufacturers in one block."""
    here = data.isel(block)
    for market, flows, returned in _FAMILIES:
        buyer = MARKETS[market][0]
        demand = here[f"{market}demand"].values.min(axis=-1)  # over the price levels
        buyers = len(demand)
        share = data.return_share.values.max(axis=1) if returned else np.ones(buyers)
        share = np.where(share > 0, share.clip(1e-6), 0.0)  # HiGHS would drop a smaller one
        # A share that is within a plan's tolerance of zero must not force a site open.
        met = data[f"{market}responsiveness"].values
        least = demand.reshape(buyers, -1).sum(axis=1) * np.where(met > FEASIBLE, met, 0.0) * share
        amounts = xr.Variable(buyer, least)
        beyond = sp.vstack([_excess(_ties(layout, flow, amounts, block)) for flow in flows])
        count = beyond.shape[0]  # of the w
        owners = np.concatenate([_sums(layout, f, (_SITE[f], buyer), block)[1][1] for f in flows])
        sold = sp.csr_array((buyers, layout.size))
        for flow in SALES[market]:
            sums, (served,) = _sums(layout, flow, (buyer,), block)
            sold += _marks(served, np.arange(len(served)), (buyers, len(served))) @ sums
        summed = _marks(owners, np.arange(count), (buyers, count))
        yield Inequalities(
            on_model=sp.vstack([beyond, -sp.diags_array(share) @ sold]),
            on_auxiliary=sp.vstack([-sp.diags_array(np.ones(count)), summed]),
            upper=np.append(np.zeros(count), -least),
        )

    returns = (data.return_share.values * here.demand.values.max(axis=-1)).sum(axis=0)
    wanted = here.remanufactured_demand.values.max(axis=-1).sum(axis=0)
    most = xr.Variable("product", np.minimum(data.remanufacturable_share.values * returns, wanted))
    beyond = _excess(_ties(layout, "remanufacturer_to_dc", most, block))
    yield Inequalities(beyond, sp.csr_array((beyond.shape[0], 0)), np.zeros(beyond.shape[0]))


def _ties(layout: Layout, flow: str, most: xr.Variable, block: dict[str, int]) -> Ties:
    """A tie for each site and each entry of `most`, on the flow's sum over its other indices."""
    site = _SITE[flow]
    sums, (sites, *entries) = _sums(layout, flow, (site, *map(str, most.dims)), block)
    levels, (listed,) = _sums(layout, f"{site}_open", (site,), {})
    return Ties(sums, levels[np.searchsorted(listed, sites)], most.values[tuple(entries)])


def _excess(ties: Ties) -> sp.csr_array:
    """x − amount · y."""
    return ties.flows - sp.diags_array(ties.most) @ ties.sites


def _sums(
    layout: Layout, variable: str, kept: tuple[str, ...], block: dict[str, int]
) -> tuple[sp.csr_array, tuple[np.ndarray, ...]]:
    """Rows that sum a variable over all but the `kept` indices, and their positions in those.

    A sum without any column gets no row.
    """
    places = layout.places[variable].variable.isel(block).transpose(*kept, ...).values
    entries = np.nonzero(places >= 0)
    shape = places.shape[: len(kept)]
    sums, row = np.unique(np.ravel_multi_index(entries[: len(kept)], shape), return_inverse=True)
    return _marks(row, places[entries], (len(sums), layout.size)), np.unravel_index(sums, shape)


def _marks(rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> sp.csr_array:
    return sp.csr_array((np.ones(len(rows)), (rows, columns)), shape)
