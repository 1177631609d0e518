"""``python -m docs.book [OUT]`` builds ``OUT/book``, and lets ``OUT/index.html`` open it."""

import argparse
import shutil
import subprocess
import sys
from pathlib import Path

from scmo_lib._files import staging, write_atomically
from scmo_lib.compendium import keeping
from scmo_lib.errors import InputError

from . import checks, listings, pages
from .compendium import Compendium

HERE = Path(__file__).parent


def build(root: Path, out: Path) -> list[str]:
    """Build the book of the checkout `root`. Returns its faults; with any, nothing is replaced."""
    compendium = Compendium(root, out)
    book = out / "book"
    if book.exists() and not (book / ".buildinfo").is_file():
        raise InputError(f"{book} is in the way, and is not an earlier book. Move it first.")
    with staging(out) as draft:
        source, site = draft / "source", draft / "site"
        shutil.copytree(HERE / "static", source / "static")
        shutil.copy(HERE / "conf.py", source)
        shutil.copy(compendium.settings_file, source)
        for name, text in pages.sources(compendium):
            write_atomically(source / name, text)
        for name, path in compendium.downloads():
            write_atomically(site / "files" / name, path.read_bytes())
        faults = _run_sphinx(source, site)
        if not faults:
            listings.write(root, site)
            faults = checks.faults(site)
        if faults:
            return faults
        if book.exists():
            book.rename(draft / "earlier")
        site.rename(book)
    keeping.replace_pages(out, {"index.html": (HERE / "templates" / "open.html").read_bytes()})
    return []


def _run_sphinx(source: Path, site: Path) -> list[str]:
    """Sphinx's warnings and errors."""
    command = [sys.executable, "-m", "sphinx", "--quiet", "--no-color", "--fail-on-warning"]
    command += ["--jobs", "auto", "--doctree-dir", str(source.parent / "trees")]
    done = subprocess.run([*command, source, site], capture_output=True, text=True)
    if done.returncode == 0:
        return []
    said = done.stderr.replace(f"{source.resolve()}/", "")
    return [*said.splitlines(), f"Sphinx ended with status {done.returncode}."]


def main() -> None:
    """Exit with status 1 if the book has faults, and with 2 for bad input."""
    parser = argparse.ArgumentParser("python -m docs.book", description="Build the book.")
    parser.add_argument("out", nargs="?", default="build", help="the output folder of scmo run")
    out = Path(parser.parse_args().out)
    try:
        faults = build(HERE.parents[1], out)
    except InputError as error:
        parser.error(str(error))
    if faults:
        sys.exit("\n".join([*faults, "The book was not built."]))
    print(f"Book: {out / 'index.html'}")


if __name__ == "__main__":
    main()
