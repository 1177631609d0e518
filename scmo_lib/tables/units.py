"""What a unit such as ``k€ per 100 kg`` says, and whether the units of an instance agree.

A unit is understood if each of its parts, before and after a "per", is at most a scale and a name.
"""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field

from scmo_lib.errors import InputError
from scmo_lib.models.schema import Parameter
from scmo_lib.tables.sheets import note
from scmo_lib.tables.vocabulary import names

RATIOS = ("share", "percent", "factor", "grade", "weight")  # in which a percentage has a place

ADVICE = "Put a scale in its column's heading, as in 'price (thousand EUR)'."
_WORDS = {1e3: "thousands?|tsd|'?000'?s?|k", 1e6: "millions?|mn|mio|mln|mm?", 1e9: "billions?|bn"}
_SCALE = "|".join([*_WORDS.values(), r"(?:10\^|1e\+?)\d\d?", r"10*(?:[,.' ]000)+s?|10+s?"])
_PERCENT = r"(?<!\d)(?<!\d )%|-100 ?%|\bper ?cent|\bpct\b"
_KINDS = {"money": ("money",), "time": ("time",), "length": ("length",), "loss": ("money",)}
_MEASURES = ("goods", "length", "time")
_PLURAL = r"[a-z]{2,}[^\Ws]s"


@dataclass
class Unit:
    """What one text says. `meanings` has, for each quantity, all that its name may stand for."""

    text: str
    place: str = ""
    scale: float = 1.0
    percent: bool = False
    understood: bool = True
    meanings: dict[str, set[str]] = field(default_factory=dict)
    loose: tuple[str, ...] = ()  # the quantities in which it may rightly differ from others


def read(text: str, parameter: Parameter, guess: bool = False) -> Unit:
    """The meaning of a unit. With `guess`, also that of an unknown name which looks like one."""
    plain = unicodedata.normalize("NFKC", re.sub("(?<=0)(?=[²³⁴-⁹])", "^", text)).casefold()
    if re.search(_PERCENT, plain):
        return Unit(text, percent=True)
    quantity = parameter.unit.replace("units per unit", "ratio").split()[0]
    quantity = quantity.replace("distance", "length")
    kinds = _KINDS.get(quantity, ("goods", "length"))
    plain = re.sub(r"\bp\.? ?a\b\.?", "per year", plain)
    above, *below = (part.strip() for part in re.split(r"/|\bper\b", plain))
    scale, name = _part(above, kinds)
    main = name or re.split(r"[,;] ", above)[0]  # what follows a comma is a remark
    unit = Unit(text, loose=("period",) * (quantity != "units"))  # a lease may be for a year
    words = [word for word in re.findall(r"\w+|\S", main) if word != "case"]  # as in "base case"
    for word in filter(names(*kinds).get, [*words, main]):
        unit.meanings[quantity] = names(*kinds)[word]
    if guess and (name or not scale) and _is_unknown_unit(main, kinds):
        unit.meanings[quantity] = {main.removesuffix("s")}
    if quantity not in ("money", "units", "time", "length", "impact"):
        unit.meanings.clear()  # no model adds up or compares two parameters of any other quantity
    counted = "per unit" in parameter.unit and quantity != "ratio"
    for part in below:
        divisor, word = _part(part, _MEASURES, below=True)
        scale = scale / divisor if divisor else 0.0
        unit.understood &= word in ("", "period") or word in names(*_MEASURES)
        for kind, measured in zip(_MEASURES, ("units" * counted, "length", "period"), strict=True):
            if measured and word in names(kind) and not word.startswith("unit"):
                unit.meanings[measured] = names(kind)[word]
    unit.scale = scale if scale and parameter.unit not in RATIOS else 1.0
    unit.understood = unit.scale != 1 or (unit.understood and scale == 1)
    return unit


def _part(text: str, kinds: tuple[str, ...], below: bool = False) -> tuple[float, str]:
    """The scale and the name in ``k€`` or ``100 kg``. The scale is 0 if there is more to it."""
    text = re.sub(r"^(?:in |[x×*] ?(?=\d))", "", text)
    gap = "" if "money" in kinds else "(?![a-z])"  # kEUR has a scale, but mg has none
    for pattern in (
        "(?P<scale>)(?P<name>.*)",
        rf"(?P<scale>{_SCALE})(?:(?<=\d)|{gap})\.? ?(?:of )?(?P<name>.*)",
        rf"(?P<name>.*?){gap},? ?(?:in |[x×] ?)?(?P<scale>{_SCALE})\.?",
    ):
        if found := re.fullmatch(pattern, text):
            scale, name = found["scale"], found["name"]
            # Any noun will do in "per 100 bottles" and "thousand bottles", but not in "10 years".
            counted = "goods" in kinds and scale.isalpha() and re.fullmatch(_PLURAL, name)
            noun = counted or (below and name.isalpha() and not re.fullmatch(_SCALE, name))
            if noun or not name or name in names(*kinds):
                return _factor(scale), name
    return 0.0, ""


def _factor(scale: str) -> float:
    for factor, words in _WORDS.items():
        if re.fullmatch(words, scale):
            return factor
    power = re.split(r"[e^]", scale)[1:]
    return 10.0 ** int(power[0]) if power else float(re.sub(r"\D", "", scale) or 1)


def _is_unknown_unit(text: str, kinds: tuple[str, ...]) -> bool:
    """Whether this can only be another unit, as zł, TEUR, bags and "k€ net" are, unlike "max"."""
    scaled = any(_part(word, kinds)[0] >= 1000 for word in text.split())
    prefixed = text.startswith(("k", "m", "t")) and text[1:] in names(*kinds)
    shaped = re.fullmatch(rf"[^\d\s]{{1,2}}|{_PLURAL}", text)
    return bool(scaled or prefixed or shaped) and text not in names(*_MEASURES, *kinds)


def compare(units: Iterable[Unit]) -> None:
    """Refuse two units of one quantity, and quote in one note all that is not understood."""
    seen: dict[tuple[str, frozenset[str], bool], Unit] = {}
    doubts: dict[str, str] = {}
    mixed: dict[str, str] = {}
    for unit in units:
        if not unit.understood:
            doubts.setdefault(unit.text, f"{unit.text!r}, first in {unit.place}")
        for quantity, meaning in unit.meanings.items():
            seen.setdefault((quantity, frozenset(meaning), quantity in unit.loose), unit)
            for other in (u for k, u in seen.items() if k[0] == quantity and not k[1] & meaning):
                both = f"{unit.place} is in {unit.text!r}, but {other.place} is in {other.text!r}."
                pair = meaning | other.meanings[quantity]
                counted = "unit" in pair and not pair <= names("goods").keys()  # such as bottles
                if quantity not in unit.loose + other.loose and not counted:
                    raise InputError(f"{both} Convert them to one unit, and give it one name.")
                mixed.setdefault(quantity, f"{both} Neither is converted.")
    for message in mixed.values():
        note(message)
    if doubts:
        start = "These units and titles are not applied, so the numbers are taken as they stand."
        note("\n  ".join([f"{start} {ADVICE}", *doubts.values()]))
