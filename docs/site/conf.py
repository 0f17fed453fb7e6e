"""The site that `make docs` builds. Its source folder is the root of the repository.

Pages and notebooks are found by the patterns below, and public names through `__all__`.
"""

import inspect
import re
import shutil
import sys
from pathlib import Path

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from numpydoc.xref import DEFAULT_LINKS

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT))

import sparsify  # noqa: E402
from tests import public  # noqa: E402

# The sidebar: a caption, and the patterns of its pages.
SECTIONS = {
    "Manual": ["docs/*.md", "datasets/README.md"],
    "Notebooks": ["notebooks/*.ipynb"],
    "API": ["docs/api/*.rst"],
}

project, release = "sparsify", sparsify.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]
root_doc = "README"
include_patterns = ["README.md", "docs/api/*/*.rst"]
include_patterns += [pattern for patterns in SECTIONS.values() for pattern in patterns]
templates_path = ["templates"]

myst_heading_anchors = 4  # The anchors that GitHub gives to headings.
myst_enable_extensions = ["dollarmath"]
html_math_renderer = "mathml"
nb_execution_mode = "off"

default_role = "py:obj"
add_module_names = False
autodoc_typehints = "none"
autosummary_generate = False
numpydoc_show_class_members = False
numpydoc_xref_param_type, numpydoc_xref_ignore = True, "all"
# In types, our classes become links. numpydoc's own links would need the network.
numpydoc_xref_aliases = {name: f"``{name}``" for name in DEFAULT_LINKS} | {
    name: f":class:`~sparsify.{name}`"
    for name in [*public.returned(), *sparsify.__all__]
    if name[0].isupper()
}
smartquotes = False  # Option values must be fit to copy.

html_theme, html_title = "furo", f"sparsify {release}"
html_additional_pages = {"index": "to_readme.html"}
html_show_copyright = html_copy_source = False


def write_api_pages(app):
    """A page for each public function and class, and one that lists them for each package."""
    shutil.rmtree(folder := ROOT / "docs/api", ignore_errors=True)
    (folder / "objects").mkdir(parents=True)
    groups = {}
    for path, value in public.exported().items():
        module, name = path.rsplit(".", 1)
        if callable(value):
            groups.setdefault((module, module, sys.modules[module].__doc__), {})[name] = value
    about = "Functions of the package return these. There is no need to import or build them."
    groups["Returned objects", "sparsify", about] = public.returned()
    for name, kind in public.returned().items():
        setattr(sparsify, name, kind)  # So that links to the bare name resolve.
    for place, ((title, module, about), objects) in enumerate(groups.items()):
        listing = f"{about}\n\n.. autosummary::\n   :nosignatures:\n   :toctree: objects\n\n"
        listing += "".join(f"   {name}\n" for name in objects)
        _write_page(folder / f"{place}-{title.replace(' ', '-')}.rst", title, module, listing)
        for name, value in objects.items():
            body = f".. autofunction:: {name}\n"
            if inspect.isclass(value):
                body = f".. autoclass:: {name}{'()' * _is_built_privately(value)}\n"
                if members := public.members(value):
                    body += f"   :members: {', '.join(members)}\n"
            _write_page(folder / f"objects/{module}.{name}.rst", name, module, body)


def _is_built_privately(kind):
    return "\nParameters\n" not in inspect.getdoc(kind)


def _write_page(path, title, module, body):
    heading = f"{title}\n{'=' * len(title)}"
    path.write_text(f"{heading}\n\n.. currentmodule:: {module}\n\n{body}", "utf-8")


def adapt_markdown(app, page, source):
    """Add what only a site needs, so that the files stay plain Markdown."""
    first_notebook = min(ROOT.glob("notebooks/*.ipynb")).name  # A folder has no page here.
    source[0] = re.sub(r"\]\(((?:\.\./)?notebooks)/?\)", rf"](\1/{first_notebook})", source[0])
    if page == root_doc:
        for caption, patterns in SECTIONS.items():
            paths = [path for pattern in patterns for path in sorted(ROOT.glob(pattern))]
            pages = "\n".join(_in_order_of_mention(paths, source[0]))
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```\n"


def _in_order_of_mention(paths, readme):
    """Pages follow the README's table of them. Those that it lacks come after."""
    listed = re.findall(r"^\| \[.*?\]\((.*?)\)", readme, re.MULTILINE)
    names = [path.relative_to(ROOT).as_posix() for path in paths]
    return sorted(names, key=(listed + names).index)


def write_mathml(translator, node):
    """Browsers draw MathML themselves, whereas MathJax would be fetched from the network."""
    translator.body.append(tex2mathml(node.astext(), isinstance(node, nodes.math_block)))
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
    app.connect("builder-inited", write_api_pages)
    app.connect("source-read", adapt_markdown)
