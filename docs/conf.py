"""Settings of Sphinx, for `make docs`.

The pages are plain Markdown, so that they also read well in the repository. The hooks below add
what only the site needs: the navigation, the gallery's scripts, and links into the reference.
"""

import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.addnodes import pending_xref

import iga_wave
from iga_wave import adapters, galerkin, plots, studies

MODULE_OF = {
    name: module.__name__
    for module in (iga_wave, adapters, galerkin, plots, studies)
    for name in module.__all__
}

# Other modules of the package call these members of public classes, but users do not.
INTERNAL_MEMBERS = """
    adopt all_bases amount at_unit bases build checked_grid closed components curves evenly
    fingerprint is_aligned knot_slack law local_values matches named_sides of on on_axis on_side
    on_unit only_patch open_seams outward_normals own own_entries own_points own_sides parts
    parts_on patch_number patch_side pick quadrature ranges remembering round_off same_as same_map
    scattered_values shape side_unknowns spacing terms unit_breaks weight with_frame
"""

project = "iga-wave"
release = iga_wave.__version__
html_theme = "furo"
html_title = f"{project} {release}"
html_static_path, html_css_files = ["site.css"], ["site.css"]
html_math_renderer = "mathml"  # Browsers show MathML themselves, so the site needs no network.
html_show_copyright = html_show_sourcelink = html_copy_source = False

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

default_role = "py:obj"
add_module_names = False
autodoc_default_options = {
    "members": True,
    "inherited-members": "tuple, BaseException",
    "exclude-members": ",".join(INTERNAL_MEMBERS.split()),
}
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "none"  # The docstrings describe the parameters in words.
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"


def escape_docstring(app, what, name, value, options, lines):
    """Keep |u|, a*b and x_ in the formulas of docstrings from being read as reStructuredText."""
    in_example = False
    for number, line in enumerate(lines):
        in_example = line.lstrip().startswith(">>>") or (in_example and bool(line.strip()))
        if not in_example:
            parts = re.split(r"(`[^`]*`)", line)
            parts[::2] = [re.sub(r"([|*]|_\b)", r"\\\1", text) for text in parts[::2]]
            lines[number] = re.sub(r"(`[^`]*`)(\w?)", _ended_code, "".join(parts))


def _ended_code(match):
    return f"{match[1]}\\ {match[2]}" if match[2] else match[1]


def complete_page(app, page, source):
    """Make the navigation from the lists of index.md, and show the gallery's scripts."""
    if page == "index":
        for caption, section in re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", source[0], re.M):
            links = re.findall(r"^- \[(.*?)\]\((\S+)\.(?:md|rst)\)", section, re.M)
            pages = "\n".join(f"{title} <{name}>" for title, name in links)
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n{pages}\n```\n"
    if page == "gallery":
        script = r"^\[The script\]\((.*)\)$"
        source[0] = re.sub(
            script, r"```{literalinclude} \1\n:lines: 3-\n```", source[0], flags=re.M
        )


def link_public_names(app, doctree):
    """Link code such as `DeRham` or `iw.fill(outline)` to its entry in the reference."""
    for code in list(doctree.findall(nodes.literal)):
        name = re.fullmatch(r"(?:iw\.)?([\w.]+)(\(.*\))?", code.astext())
        module = name and MODULE_OF.get(name[1].split(".")[0])
        if module and isinstance(code.parent, nodes.paragraph):
            link = pending_xref(refdomain="py", reftype="obj", reftarget=f"{module}.{name[1]}")
            code.parent.replace(code, link)
            link.append(code)


def write_formula(writer, formula):
    """Typeset a formula as MathML."""
    if isinstance(formula, nodes.math_block):
        mathml = convert(formula.astext(), display="block")
        writer.body.append(f'<div class="math">{mathml}</div>')
    else:
        writer.body.append(convert(formula.astext()))
    raise nodes.SkipNode


def setup(app):
    """Register the hooks."""
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
    app.connect("autodoc-process-docstring", escape_docstring, priority=100)
    app.connect("source-read", complete_page)
    app.connect("doctree-read", link_public_names)
