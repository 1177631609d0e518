"""The `closed_loop` model as a search problem over priority-based chromosomes.

`network` flattens the instance, and `chromosome` reads the keys. `routing` sets prices and ships in
each period of each scenario, in the arrays of `state`. `plans` writes out the MILP's variables.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from scmo_lib._problem import CheckedDecoder, Decoded, Problem, checked_keys
from scmo_lib.models.closed_loop.decoder.chromosome import Chromosome, Genes
from scmo_lib.models.closed_loop.decoder.network import fixed_charges, flatten
from scmo_lib.models.closed_loop.decoder.plans import Plans
from scmo_lib.models.closed_loop.decoder.routing import operate
from scmo_lib.models.closed_loop.decoder.state import State
from scmo_lib.models.closed_loop.schema import MARKETS, SCHEMA


def problem(instance: xr.Dataset, **settings: Any) -> Problem:
    """The search problem, whose plans meet every constraint but perhaps responsiveness.

    Parameters
    ----------
    instance, **settings
        As for `build`.

    Examples
    --------
    >>> from scmo_lib import models, search
    >>> problem = models.closed_loop.problem(models.closed_loop.example())
    >>> list(search.nsga2(problem, 500).objectives)
    ['profit', 'impact']
    """
    decoder = _LoopDecoder(SCHEMA.validate(instance), SCHEMA.resolve(settings))
    segments = decoder.chromosome.segments
    senses = SCHEMA.objectives
    evaluate = CheckedDecoder(decoder.evaluate, decoder.n_keys)
    return Problem(decoder.n_keys, senses, evaluate, decoder.plan, segments, decoder.decode)


def _in_moderate_amounts(data: xr.Dataset) -> tuple[xr.Dataset, float]:
    """The data in a smaller unit of amount if every demand is below 1, and that unit.

    Routing takes an amount of 1e-9 for none, and would let a part of a tiny demand go unmet.
    """
    most = max(float(data[f"{market}demand"].max()) for market in MARKETS)
    if not 0 < most < 1:
        return data, 1.0
    unit = 2.0 ** round(np.log2(most / 1024))  # a power of two rounds no number
    data = data.copy()
    for parameter in SCHEMA.parameters:
        if parameter.unit.startswith("units"):
            data[parameter.name] = data[parameter.name] / unit
        elif parameter.unit.endswith("per unit"):
            data[parameter.name] = data[parameter.name] * unit
    return data, unit


class _LoopDecoder:
    def __init__(self, data: xr.Dataset, settings: Mapping[str, Any]) -> None:
        self.data, self.unit = _in_moderate_amounts(data)
        self.network = flatten(self.data, settings)
        self.fixed = fixed_charges(self.data)
        self.chromosome = Chromosome(self.data, settings, self.network)
        self.n_keys = sum(self.chromosome.segments)
        self.plans = Plans(self.data, self.unit)

    def evaluate(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        state = operate(self.network, self.chromosome.genes(keys))
        _, objectives = self._judge(state)
        return objectives, state.violation

    def decode(self, keys: np.ndarray) -> Decoded:
        """Routing writes down the legs and prices of one individual, so each is run by itself."""
        genes = self.chromosome.genes(checked_keys(keys, self.n_keys))
        objectives = np.empty((len(keys), 2))
        violation = np.empty(len(keys))
        option = np.empty_like(genes.option)
        legs, levels, room = [], [], 0
        for row in range(len(keys)):
            one = slice(row, row + 1)
            own = Genes(*(gene[one] for gene in genes))
            state = operate(self.network, own, room)
            count = int(state.block[0]["legs"])
            if count > room:
                room = 2 * count
                state = operate(self.network, own, room)
            option[one], objectives[one] = self._judge(state)
            violation[one] = state.violation
            legs.append(state.legs[:count])
            levels.append(state.level)
        variables = self.plans.variables(option, genes.contract, legs, np.array(levels))
        return Decoded(objectives, violation, variables)

    def plan(self, keys: np.ndarray) -> xr.Dataset:
        return xr.Dataset(self.decode(np.atleast_2d(keys)[:1]).first(), self.data.coords)

    def _judge(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        """Each site's option as it is built, and the objective values."""
        option = self.chromosome.design.built(state.genes.option, state.used)
        fixed = self.fixed[np.arange(len(self.fixed)), option]
        profit = -state.net_cost["money"] - fixed["money"].sum(axis=1)
        impact = state.net_cost["impact"] + fixed["impact"].sum(axis=1)
        return option, np.column_stack([profit, impact])
