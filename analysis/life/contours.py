"""Likelihood-ratio bounds, from contours of the likelihood around its peak.

The bounds on any quantity are its extremes along one contour. Unlike bounds from the curvature at
the peak, they follow the lopsided likelihood of a test with few failures.
"""

import numpy as np
from scipy import special

from ..core.arrays import Floats, floats
from ..fitting.bootstrap import CONFIDENCE, RESAMPLES
from .likelihood import Peak

# Contours are named by the square root of their deviance, which is like a normal score.
BOUND_DEPTH = float(special.ndtri((1 + CONFIDENCE) / 2))
_DEPTHS = np.array([0, 1, BOUND_DEPTH, 3, 4])
_LEAST_SLOPE_SHARE = 1e-3
_POINTS = 1440
_RAYS = 48


def bounding_contour(peak: Peak, depth: float = BOUND_DEPTH, most_rays: int = _RAYS) -> Floats:
    """Offsets and slopes, along the first axis, on which 95 % bounds lie."""
    angles = np.arange(_POINTS) * 2 * np.pi / _POINTS
    return _points(peak, angles, _radii(peak, depth, most_rays))


def plausible_points(peak: Peak, rng: np.random.Generator) -> Floats:
    """Random offsets and slopes whose central 95 % agree with the bounds."""
    scores = rng.standard_normal((2, RESAMPLES))
    scores[peak.likelihood.family.size :] = 0
    angles, depths = np.arctan2(scores[1], scores[0]), np.hypot(*scores)
    nearest = np.rint(angles * _POINTS / (2 * np.pi)).astype(int) % _POINTS
    table = floats([_radii(peak, depth)[nearest] for depth in _DEPTHS])
    radii = [np.interp(depth, _DEPTHS, row) for depth, row in zip(depths, table.T, strict=True)]
    return _points(peak, angles, floats(radii))


def covariance_root(peak: Peak) -> Floats:
    """What turns two normal scores into steps of the offset and the slope, by the curvature."""
    # On a ridge, rounding can leave a curvature of 0 or of the wrong sign.
    curvatures, axes = np.linalg.eigh(-peak.log_likelihood.hessian)
    curvatures = np.maximum(abs(curvatures), 1e-13 * abs(curvatures).max())
    return floats(np.linalg.cholesky((axes / curvatures) @ axes.T))


def _directions(peak: Peak, angles: Floats) -> Floats:
    """Steps along which a quadratic likelihood would fall to a depth of 1."""
    if peak.likelihood.family.size == 1:
        sign = np.where(np.cos(angles) > 0, 1, -1)
        return np.outer([(-peak.log_likelihood.hessian[0, 0]) ** -0.5, 0], sign)
    return floats(covariance_root(peak) @ [np.cos(angles), np.sin(angles)])


def _points(peak: Peak, angles: Floats, radii: Floats) -> Floats:
    points = peak.point[:, None] + _directions(peak, angles) * radii
    points[1] = np.maximum(points[1], _LEAST_SLOPE_SHARE * peak.point[1])
    return points


def _radii(peak: Peak, depth: float, most_rays: int = _RAYS) -> Floats:
    """The contour's distance at each of `_POINTS` angles, interpolated between a few rays."""
    if depth == 0:
        return np.zeros(_POINTS)
    if peak.likelihood.family.size == 1:
        ahead, behind = (_radius(peak, way, depth) for way in _directions(peak, floats([0, 3])).T)
        return np.where(np.cos(np.arange(_POINTS) * 2 * np.pi / _POINTS) > 0, ahead, behind)
    # Many failures make the contour an ellipse, and each ray dear.
    rays = most_rays if peak.likelihood.failures < 1000 else 8
    ways = _directions(peak, np.arange(rays) * 2 * np.pi / rays)
    logs = np.log([_radius(peak, way, depth) for way in ways.T])
    return floats(np.exp(np.fft.irfft(np.fft.rfft(logs)[:-1], _POINTS) * _POINTS / rays))


def _radius(peak: Peak, direction: Floats, depth: float) -> float:
    """Newton's method along one ray, kept within a bracket."""
    inside, outside, radius = 0.0, np.inf, depth
    for _ in range(60):
        there = peak.likelihood(peak.point + radius * direction)
        reached = np.sqrt(2 * max(peak.log_likelihood.value - there.value, 0))
        if abs(reached - depth) < 1e-5:
            break
        inside, outside = (radius, outside) if reached < depth else (inside, radius)
        with np.errstate(all="ignore"):
            radius += (reached - depth) * reached / (there.gradient @ direction)
        if not inside < radius < outside:
            radius = min(2 * inside or np.inf, (inside + outside) / 2)
    return radius
