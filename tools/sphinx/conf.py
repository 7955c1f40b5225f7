"""Sphinx settings. `tools/website.py` supplies the pages and the title."""

from docutils import nodes
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx

import modsel
from reference import public_modules

release = modsel.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "numpydoc", "sphinx-mathjax-offline"]
exclude_patterns = [".*", "jupyter_execute"]

nb_execution_mode = "off"
nb_render_markdown_format = "myst"
myst_enable_extensions = ["amsmath", "colon_fence", "dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 4

default_role = "literal"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
numpydoc_show_class_members = False
numpydoc_class_members_toctree = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_js_files = ["player.js"]
html_copy_source = False
html_show_copyright = False
html_show_sphinx = False

# Reversed, so that a name exported twice keeps its shortest path, as in the reference.
PATHS = {
    name: f"{module.__name__}.{name}"
    for module in reversed(public_modules())
    for name in module.__all__
}


def link_public_names(app: Sphinx, doctree: nodes.document) -> None:
    """Link a public name written as code in a paragraph to its entry in the reference."""
    for code in list(doctree.findall(nodes.literal)):
        name = code.astext().removesuffix("()").rpartition(".")[2]
        if name in PATHS and isinstance(code.parent, nodes.paragraph):
            target = {"refdomain": "py", "reftype": "obj", "reftarget": PATHS[name]}
            code.replace_self(pending_xref("", code.deepcopy(), **target))


def setup(app: Sphinx) -> None:
    """Register the hook above."""
    app.connect("doctree-read", link_public_names)
