"""Population-based search on random keys. It knows no particular model.

Every algorithm is called as ``algorithm(problem, budget, seed=..., **options)``, and returns a
`Result`. The option ``start`` takes your own keys, or an earlier result, as the first individuals.
`nsga2` is the shortest to read, and has an example.
"""

from collections.abc import Callable

from scmo_lib.search.aco_tlbo import aco_tlbo
from scmo_lib.search.bat import bat
from scmo_lib.search.ga_pso import ga_pso
from scmo_lib.search.ga_sa import ga_sa
from scmo_lib.search.hybrid_pso import hybrid_pso
from scmo_lib.search.mopso import mopso
from scmo_lib.search.nsga2 import nsga2
from scmo_lib.search.nsga3 import nsga3
from scmo_lib.search.population import Population
from scmo_lib.search.problem import Problem
from scmo_lib.search.random_search import random_search
from scmo_lib.search.run import Budget, Result, Run
from scmo_lib.search.whale import whale

_ALL = (nsga2, mopso, nsga3, bat, whale, aco_tlbo, ga_pso, ga_sa, hybrid_pso, random_search)
ALGORITHMS: dict[str, Callable[..., Result]] = {function.__name__: function for function in _ALL}

__all__ = ["ALGORITHMS", "Budget", "Population", "Problem", "Result", "Run", *sorted(ALGORITHMS)]
