"""The files of an answer. They replace an earlier answer's all together, or not at all."""

import json
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from scmo_lib import __version__
from scmo_lib.errors import InputError
from scmo_lib.tables.writing import require_writable, staging, swap_in, workbook, write_folder

FORMAT = 1  # of answer.json
_WORKBOOK_ROWS = 100_000  # beyond which writing a workbook takes longer than it is worth
_OURS = re.compile(r"front\.(csv|png)|costs\.csv|plans\.xlsx|plans/plan_\d+/\w+\.csv")


def require_free(out: Path) -> None:
    """Refuse a folder that cannot be written to, or has someone else's file under a name of ours.

    An earlier ``front.csv`` is always replaced: it is the result that was asked for.
    """
    require_writable(out)
    for name in ("costs.csv", "plans.xlsx"):
        if (out / name).exists() and out / name not in _earlier(out):
            raise InputError(f"The answer would replace your {out / name}. Choose another folder.")


def write(
    out: Path,
    facts: Mapping[str, Any],
    front: pd.DataFrame,
    costs: pd.DataFrame,
    plans: Mapping[int, Mapping[str, pd.DataFrame]],
    figure: Figure,
) -> None:
    """Write an answer into `out`. Files that no earlier answer wrote are left alone."""
    require_free(out)
    summary = {"front": front.reset_index()}
    if costs.shape[1]:
        summary["costs"] = costs.reset_index()
    with staging(out) as draft:
        write_folder(summary, draft)
        figure.savefig(draft / "front.png", dpi=150)
        for number, tables in plans.items():
            breakdown = costs.loc[number].rename_axis("term").reset_index(name="amount")
            own = {**tables, "cost_breakdown": breakdown} if len(breakdown) else tables
            write_folder(own, draft / "plans" / f"plan_{number:02}")
        if sum(len(t) for tables in plans.values() for t in tables.values()) <= _WORKBOOK_ROWS:
            (draft / "plans.xlsx").write_bytes(workbook(summary | _stacked(plans)))
        files = sorted(p.relative_to(draft).as_posix() for p in draft.rglob("*") if p.is_file())
        settings = {k: "none" if v == math.inf else v for k, v in facts["settings"].items()}
        record = {"format": FORMAT, "scmo": __version__, **facts, "settings": settings}
        (draft / "answer.json").write_text(json.dumps(record | {"files": files}, indent=1) + "\n")
        swap_in(draft, out, _earlier(out))
    for emptied in out.glob("plans/plan_*"):
        with suppress(OSError):
            emptied.rmdir()


def _stacked(plans: Mapping[int, Mapping[str, pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    """A table for each decision, over all plans."""
    return {
        name: pd.concat({k: plan[name] for k, plan in plans.items()}, names=["plan"]).reset_index(0)
        for name in next(iter(plans.values()))
    }


def _earlier(out: Path) -> list[Path]:
    try:
        names = json.loads((out / "answer.json").read_bytes())["files"]
        return [out / name for name in names if _OURS.fullmatch(name)]
    except (OSError, ValueError, KeyError, TypeError):
        return []
