"""Gaussian beams in plain numpy: what the tuned kernel is tested and timed against."""

from itertools import pairwise

import numpy as np


def straight_beams(receivers, directions, energies, wavelength, nodes):
    """Both rays of each receiver at once, since together they make one line."""
    image = np.zeros(len(nodes))
    for receiver, direction, energy in zip(receivers, directions, energies, strict=True):
        joins = nodes - receiver
        length = abs(joins @ direction)
        square = np.einsum("ij,ij->i", joins, joins) - length**2
        with np.errstate(all="ignore"):
            image += np.where(length > 0, energy * np.exp(-square / (length * wavelength / 2)), 0)
    return image


def bent_beams(rays, energies, wavelength, nodes):
    image = np.zeros(len(nodes))
    for ray, energy in zip(rays, energies, strict=True):
        square, length, before = np.full(len(nodes), np.inf), np.zeros(len(nodes)), 0.0
        for start, end in pairwise(ray):
            size = np.linalg.norm(end - start)
            foot = np.clip((nodes - start) @ (end - start) / size, 0, size)
            to_foot = np.sum((nodes - start - np.outer(foot, end - start) / size) ** 2, axis=1)
            length, square = np.where(to_foot < square, before + foot, length), np.minimum(to_foot, square)
            before += size
        with np.errstate(all="ignore"):
            image += np.where(length > 0, energy * np.exp(-square / (length * wavelength / 2)), 0)
    return image
