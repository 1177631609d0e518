"""papermill's command line, as the runner starts it: it ends when the runner does."""

import os
import sys
import threading


def skip_slow_import() -> None:
    """Keep jsonschema from spending seconds on a grammar of IRIs, which notebooks do not use."""
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]


def _end_with_runner(pipe: int) -> None:
    """The runner holds our input open and writes nothing. The kernel follows us in turn."""
    os.read(pipe, 1)
    os._exit(1)


if __name__ == "__main__":
    skip_slow_import()
    from papermill.cli import papermill

    threading.Thread(target=_end_with_runner, args=[os.dup(0)], daemon=True).start()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # papermill takes a pipe there for the notebook
    papermill()
