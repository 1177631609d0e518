"""The network of `sourcing`. Its design is the set of suppliers from which a plan orders."""

from scmo_lib.models.outline import Outline

OUTLINE = Outline(
    tiers=("supplier", "plant", "market"),
    flows={"order": ("supplier", "plant"), "shipment": ("plant", "market")},
    opened={},
    failing=("supplier",),
    served={"shipment": 1},
    demand={"shipment": 1, "shortage": 1},
    money="profit",
    prices=("price", "shortage_cost"),
    stocks={"material_stock": "material", "product_stock": "product"},
    waived=("must_serve",),
    words={"resilience": "resilience score", "shortage": "penalty for unmet demand"},
)
