"""The network of `passive_defense`. A site's own warehouse is part of that site."""

from scmo_lib.models.outline import Outline
from scmo_lib.models.passive_defense.schema import LANES

_TIERS = ("supplier", "plant", "distributor", "retailer")
_OPENED = {"distributor": "open_distributor", "retailer": "open_retailer"}

OUTLINE = Outline(
    tiers=_TIERS,
    flows={flow: (ends[0], ends[-1]) for flow, ends in LANES.items()},
    opened=_OPENED,
    failing=_TIERS,
    served={"delivery": 1, "stock_delivery": 1},
    demand={"delivery": 1, "stock_delivery": 1, "unmet": 1},
    money="cost",
    design=tuple(_OPENED.values()),
    stocks={"plant_stock": "plant", "distributor_stock": "distributor"},
    waived=("flexibility",),
    words={
        "distributor": "distribution centre",
        "retailer": "sales centre",
        "quality": "quality of purchases",
        "social": "social benefit",
        "shortage": "weighted unmet demand",
        "environment": "environmental impact",
    },
)
