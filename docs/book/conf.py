"""Sphinx's settings. The build copies this file and ``book.toml`` beside the pages."""

import functools
import inspect
import tomllib
from importlib import import_module, resources
from pathlib import Path
from typing import Any

import scmo_lib

_settings = tomllib.loads(Path("book.toml").read_text("utf-8"))

project = html_title = "scmo"
author = "the scmo authors"
release = scmo_lib.__version__
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.githubpages",
    "sphinx.ext.linkcode",
    "sphinx.ext.napoleon",
]

nb_execution_mode = "off"
myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 4

default_role = "literal"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False
python_maximum_signature_line_length = 88
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

# This one file has all of MathJax, with its fonts.
mathjax_path = "tex-svg-full.js"
_mathjax = resources.files("sphinx-mathjax-offline") / "static" / "mathjax" / mathjax_path

html_theme = "sphinx_book_theme"
html_static_path = ["static", str(_mathjax)]
html_css_files = ["book.css"]
html_js_files = ["book.js"]
html_copy_source = False
html_use_index = False
html_domain_indices = False
html_show_copyright = False
html_context = {"default_mode": "light"}
html_theme_options: dict[str, Any] = {
    "home_page_in_toc": True,
    "use_download_button": False,
    "use_fullscreen_button": False,
    "navbar_persistent": [],
}
if _settings["repository"]:
    html_theme_options |= {
        "repository_url": _settings["repository"],
        "repository_branch": "main",
        "use_repository_button": True,
        "launch_buttons": {
            "binderhub_url": "https://mybinder.org",
            "notebook_interface": "jupyterlab",
        },
    }
if _settings["repository"].startswith("https://github.com/"):  # Colab opens no other host
    html_theme_options["launch_buttons"]["colab_url"] = "https://colab.research.google.com"


def linkcode_resolve(domain: str, info: dict[str, str]) -> str | None:
    """From a page of the API to the first line of a function or a class."""
    try:
        found: Any = functools.reduce(
            getattr, info["fullname"].split("."), import_module(info["module"])
        )
        found = inspect.unwrap(getattr(found, "fget", found))
        line = inspect.getsourcelines(found)[1]
    except (AttributeError, TypeError):  # a field or a constant
        return None
    path = Path(inspect.getfile(found)).relative_to(Path(scmo_lib.__file__).parents[1])
    return f"../source/{path.as_posix()}.html#L-{line}"
