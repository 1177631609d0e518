"""The names of currencies and measures. A name stands for a set, as ``$`` does for any dollar."""

from functools import cache

from babel import Locale, core, numbers

_SYNONYMS = {
    "time": ("s sec second", "min minute", "h hr hour", "d day", "wk week", "mo month", "quarter",
             "a yr year annum"),
    "length": ("km kilometer kilometre", "m meter metre", "mm", "mi mile"),
    "goods": ("g gram", "kg kilo kilogram", "t ton tonne", "lb pound", "l liter litre", "m3 cbm",
              "m2", "unit pc piece item each ea", "pallet", "box", "case", "dozen", "container"),
    "money": ("cent ct", "pence penny"),
}  # fmt: skip


@cache
def names(*kinds: str) -> dict[str, set[str]]:
    """What each name of these kinds may stand for. The names are in lower case."""
    found = _currencies() if "money" in kinds else {}
    for words in (line.split() for kind in kinds for line in _SYNONYMS[kind]):
        found |= {word + plural: {words[0]} for word in words for plural in ("", "s", "es")}
    return found


def _currencies() -> dict[str, set[str]]:
    """The code, symbol and English names of every currency in use, from the Unicode CLDR."""
    english = Locale("en")
    territories = core.get_global("territory_currencies")
    found = {"₽": {"RUB"}, "rmb": {"CNY"}, "us$": {"USD"}}
    for code in {code for land in territories for code in numbers.get_territory_currencies(land)}:
        full = [numbers.get_currency_name(code, count, english) for count in (1, 2)]
        short = [name.split()[-1] for name in full]
        for name in (code, numbers.get_currency_symbol(code, english), *full, *short):
            found.setdefault(name.casefold(), set()).add(code)
    for word in ("all", "top", "real", "gold"):  # far more often plain words than currencies
        found.pop(word, None)
    return found | {"$": found["dollar"] | found["peso"], "¥": {"JPY", "CNY"}}
