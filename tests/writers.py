"""Patches as the text of each format, written from its specification."""

import numpy as np


def _row(form, values):
    return " ".join(form % x for x in np.ravel(values, "F")) + "\n"


def homogeneous(patch):
    weights = patch.weights[..., None]
    return np.concatenate([patch.control_points * weights, weights], axis=-1)


def geopdes_text(patches, records="", counts=(0, 0), knots="%.17g", points="%.17g"):
    first = patches[0]
    text = _row("%d", [first.dim, first.control_points.shape[-1], len(patches), *counts])
    for number, patch in enumerate(patches, start=1):
        text += f"PATCH {number}\n" + _row("%d", patch.degree) + _row("%d", patch.weights.shape)
        text += "".join(_row(knots, own) for own in patch.knots)
        text += "".join(_row(points, own) for own in np.moveaxis(homogeneous(patch), -1, 0))
    return text + records


def gotools_text(patches, form="%.17g"):
    text = ""
    for patch in patches:
        rational = int((patch.weights != 1).any())
        text += f"{(100, 200, 700)[patch.dim - 1]} 1 0 0\n"
        text += f"{patch.control_points.shape[-1]} {rational}\n"
        for knots, count in zip(patch.knots, patch.weights.shape):
            text += f"{count} {len(knots) - count}\n" + _row(form, knots)
        net = homogeneous(patch) if rational else patch.control_points
        text += "".join(_row(form, point) for point in net.reshape(-1, net.shape[-1], order="F"))
    return text


def gismo_text(patches, topology="", form="%.17g"):
    text = '<?xml version="1.0" encoding="UTF-8"?>\n<xml>\n'
    for number, patch in enumerate(patches):
        prefix, suffix = ("Tensor", patch.dim) if patch.dim > 1 else ("", "")
        basis = "".join(
            f'<Basis type="BSplineBasis"><KnotVector degree="{p}">{_row(form, knots)}</KnotVector>'
            "</Basis>"
            for knots, p in zip(patch.knots, patch.degree)
        )
        if patch.dim > 1:
            basis = f'<Basis type="TensorBSplineBasis{suffix}">{basis}</Basis>'
        kind = "Nurbs" if (patch.weights != 1).any() else "BSpline"
        if kind == "Nurbs":
            weights = f"<weights>{_row(form, patch.weights)}</weights>"
            basis = f'<Basis type="{prefix}NurbsBasis{suffix}">{basis}{weights}</Basis>'
        width = patch.control_points.shape[-1]
        points = "".join(_row(form, x) for x in patch.control_points.reshape(-1, width, order="F"))
        text += (
            f'<Geometry type="{prefix}{kind}{suffix}" id="{number}">{basis}\n'
            f'<coefs geoDim="{width}">{points}</coefs></Geometry>\n'
        )
    return text + topology + "</xml>\n"
