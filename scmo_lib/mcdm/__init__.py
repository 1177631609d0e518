"""Ranking alternatives on several criteria."""

from scmo_lib.mcdm import grey
from scmo_lib.mcdm.ideal import displaced_ideal
from scmo_lib.mcdm.ranking import Ranking, fuzzy_seca, seca
from scmo_lib.mcdm.smart import smart

__all__ = ["Ranking", "displaced_ideal", "fuzzy_seca", "grey", "seca", "smart"]
