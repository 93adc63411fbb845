"""A slot's beams and powers, for channels that are known exactly."""

from typing import NamedTuple

import numpy as np

from emulator.common.arrays import Complex, Ints, Real

STEEPNESS = 8.0  # of the chance of a miss in ln SINR, about as 802.11p's codes have it
SEARCH_STEEPNESS = 3.0  # a gentler slope also pulls up the links that are far below
SAFE = 1e-3  # expected misses that are not worth a search
STEPS = 8
_LEAST_WEIGHT = 1e-3


class Links(NamedTuple):
    """L listeners, each of which wants one of the slot's K senders."""

    channel: Complex  # (L, K, M, M), in units of the noise in that sender's lanes
    sender: Ints  # (L,)
    threshold: float  # at which half of the frames get through


class _Heard(NamedTuple):
    sinr: Real  # (L,)
    streams: Complex  # (L, K, M)
    combiner: Complex  # (L, M): Q^-1 s


def _hear(links: Links, weights: Complex) -> _Heard:
    streams = np.einsum("lkab,kb->lka", links.channel, weights)
    own = streams[np.arange(len(streams)), links.sender]
    others = streams * (np.arange(len(weights)) != links.sender[:, None])[..., None]
    covariance = others.transpose(0, 2, 1) @ others.conj() + np.eye(weights.shape[1])
    combiner = np.linalg.solve(covariance, own[..., None])[..., 0]
    return _Heard(np.einsum("la,la->l", own.conj(), combiner).real + 1e-30, streams, combiner)


def _chances(sinr: Real, threshold: float, steepness: float) -> Real:
    return np.asarray(1 / (1 + np.exp((steepness * np.log(sinr / threshold)).clip(max=50))))


def misses(links: Links, weights: Complex) -> float:
    """How many are expected. weights: (K, M), each beam times the root of its power."""
    return float(_chances(_hear(links, weights).sinr, links.threshold, STEEPNESS).sum())


def retune(links: Links, weights: Complex) -> Complex | None:
    """Weights with fewer expected misses, by projected gradient steps; None if there are none.

    With z = Q^-1 s, dS/dw_k* is H_k^H z for the wanted sender, else -H_k^H z z^H H_k w_k.
    """
    heard, best = _hear(links, weights), None
    fewest = _chances(heard.sinr, links.threshold, STEEPNESS).sum()
    step, is_own = 0.5, np.arange(len(weights)) == links.sender[:, None]
    for _ in range(STEPS):
        if fewest < SAFE or step < 0.02:
            break
        chances = _chances(heard.sinr, links.threshold, SEARCH_STEEPNESS)
        through = np.einsum("la,lka->lk", heard.combiner.conj(), heard.streams)
        factor = np.where(is_own, 1, -through) * (chances * (1 - chances) / heard.sinr)[:, None]
        gradient = np.einsum("lk,lkab,la->kb", factor, links.channel.conj(), heard.combiner)
        tried = _within_power(weights + step * _feasible_direction(weights, gradient))
        with_it = _hear(links, tried)
        if _chances(with_it.sinr, links.threshold, SEARCH_STEEPNESS).sum() >= chances.sum():
            step /= 3
            continue
        weights, heard = tried, with_it
        if (expected := _chances(heard.sinr, links.threshold, STEEPNESS).sum()) < fewest:
            best, fewest = weights, expected
    return best


def _feasible_direction(weights: Complex, gradient: Complex) -> Complex:
    """A sender at full power cannot go further out. The longest row has length 1."""
    outwards = np.einsum("kb,kb->k", weights.conj(), gradient).real.clip(min=0)
    is_full = np.linalg.norm(weights, axis=1) > 1 - 1e-9
    direction = gradient - np.where(is_full, outwards, 0)[:, None] * weights
    return np.asarray(direction / (np.linalg.norm(direction, axis=1).max() + 1e-300))


def _within_power(weights: Complex) -> Complex:
    length = np.linalg.norm(weights, axis=1, keepdims=True) + 1e-300
    return np.asarray(weights * (length.clip(_LEAST_WEIGHT, 1) / length))
