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
