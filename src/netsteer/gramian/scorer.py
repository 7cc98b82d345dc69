"""What adding or removing each candidate would do to the cost, kept up to date by low-rank updates.

With M = (W(S) + εI)⁻¹ = L Lᵀ, G_i = Z_iᵀ M Z_i and H_i = Z_iᵀ M² Z_i, adding (+) or removing (−)
candidate i changes tr M by ∓ tr((I ± G_i)⁻¹ H_i), and log det M by −log det(I ± G_i).

Every change comes with an estimate of its rounding error. Where the estimates leave the winner in
doubt, the contenders are scored again from L, and if that does not settle it, from a fresh QR
factorisation. So the pick is that of the plain algorithm, at the price of the cheapest sound method.
"""

import copy
import math
from typing import Self

import numpy as np

from netsteer._types import Array
from netsteer.gramian.energy import gramian_root, row_squares, triangle_cost, working_root
from netsteer.gramian.factors import ROUNDOFF, Factors, chunks
from netsteer.gramian.root import Root
from netsteer.gramian.small import inverses

# Changes that agree to this relative tolerance are ties, which go to the earlier candidate.
TIE = 1e-9
# Rounding may widen a tie this far, and no further.
_WIDEST_TIE = 1e-5
# L may drift this far from the factors before it is rebuilt, unless a close contest needs it sooner.
_MOST_DRIFT = 1e-7
# The floating-point operations that one pick may spend on fresh factorisations.
_FRESH_WORK = 2e9


class Scorer:
    """The objective tr M ('energy') or log det M ('logdet') of a set that changes one member at a time."""

    _trace: float
    _logdet: float
    # tr M with the coordinates weighed as their rounding errors are, and the highest values so far.
    _reach: float
    _peak_trace: float
    _peak_reach: float
    _drift: float
    _rescored: int
    _change: Array
    _error: Array
    # How each change was found: 0 not yet, 1 from the blocks, 2 from L.
    _level: Array

    def __init__(
        self, factors: Factors, members: Array, epsilon: float, metric: str = "energy", tolerance: float = TIE
    ) -> None:
        self.members = members.copy()
        self._factors, self._epsilon, self._tolerance = factors, epsilon, tolerance
        self._metric, self._energy = metric, metric == "energy"
        self._scale = factors.scale**2
        self._largest = float(factors.weights.sum(axis=1).max())
        self._rebuild()

    @property
    def value(self) -> float:
        """The cost of the present set."""
        return self._trace if self._energy else self._logdet

    @property
    def singular(self) -> bool:
        """Whether an eigenvalue of W is about as small as ε, or smaller."""
        return self._trace * self._epsilon > 0.5

    @property
    def unit(self) -> float:
        """The scale on which changes of the cost are large or small."""
        return self._trace if self._energy else 1.0

    def swaps(self, newcomers: Array, leavers: Array) -> Array:
        """How the cost would change with each swap: the leavers' blocks as each addition would leave them.

        Adding first matters, since a removal alone can raise the cost by so much that no digit is left.
        """
        rank = self._factors.rank
        parts = chunks(len(newcomers), rank * max(rank * len(leavers), self._factors.size), budget=2**19)
        return np.vstack([self._swaps(newcomers[part], leavers) for part in parts])

    def _swaps(self, newcomers: Array, leavers: Array) -> Array:
        factors, root = self._factors, self._root
        rank, n, count = factors.rank, factors.size, len(newcomers)
        whitened = root.times(factors.blocks(newcomers).reshape(-1, n)).reshape(count, rank, n)
        squares, rotation = np.linalg.eigh(whitened @ whitened.transpose(0, 2, 1))
        ratio = 1 + np.maximum(squares, 0)
        V = root.times_transposed(
            ((rotation / np.sqrt(ratio)[:, None]).transpose(0, 2, 1) @ whitened).reshape(-1, n)
        )

        def images(vectors: Array) -> Array:
            return factors.project(vectors, leavers).reshape(-1, rank, count, rank).transpose(0, 2, 1, 3)

        P, stacked = images(V), V.reshape(count, rank, n)
        turned = np.ascontiguousarray(P.transpose(0, 1, 3, 2))
        with np.errstate(all="ignore"):
            G = P @ turned - self._G[leavers, None]
            K, pivots = inverses(np.ascontiguousarray(G.reshape(-1, rank, rank).transpose(1, 2, 0)))
            if self._energy:
                overlaps = stacked @ stacked.transpose(0, 2, 1)
                H = (
                    images((overlaps @ stacked).reshape(-1, n) - 2 * root.times_transposed(root.times(V)))
                    @ turned
                )
                H += self._H[leavers, None]
                gain, loss = (
                    np.einsum("irr->i", overlaps),
                    np.einsum("rsp,prs->p", K, H.reshape(-1, rank, rank)),
                )
            else:
                gain, loss = np.log(ratio).sum(axis=1), -np.log1p(pivots).sum(axis=0)
            loss[~((loss >= 0) & (pivots > self.noise - 1).all(axis=0))] = np.inf
        return np.asarray(loss.reshape(-1, count).T - gain[:, None])

    def copy(self) -> Self:
        """A scorer that goes on from here by itself."""
        twin = copy.copy(self)
        twin._root = self._root.copy()
        for name in ("members", "_G", "_H", "_G_error", "_H_error", "_change", "_error", "_level"):
            setattr(twin, name, getattr(self, name).copy())
        return twin

    def changes(self, candidates: Array) -> Array:
        """How much the cost would change if each of these candidates were added or removed."""
        stale = candidates[self._level[candidates] == 0]
        for part in chunks(len(stale), self._factors.rank**2, budget=2**16):
            self._score_from_blocks(stale[part])
        return np.asarray(self._change[candidates])

    def best(self, candidates: Array) -> int:
        """The candidate whose addition or removal leaves the lowest cost."""
        everyone = candidates
        for level in (1, 2):
            change, error = self.changes(candidates), self._error[candidates]
            slack = self._tolerance * self._stake(change)
            least = change - error
            if len(unsound := np.flatnonzero(np.isinf(error) & self.members[candidates])):
                least[unsound] = self._least_losses(candidates[unsound])
            contending = least <= (change + error + slack).min()
            candidates, doubtful = candidates[contending], (error > slack)[contending]
            if len(candidates) == 1:
                return int(candidates[0])
            if level == 1:
                rough = candidates[doubtful & (self._level[candidates] == 1)]
                self._rescored += len(rough)
                # Drift that needs this many second looks will need more at every step, so it is cleared.
                if self._rescored > self._factors.count / 8 and self._worth_rebuilding:
                    self._rebuild()
                    return self.best(everyone)
                self._score_from_root(rough)
        change, error = self._change[candidates], self._error[candidates]
        if doubtful.any() and self._worth_rebuilding:
            self._rebuild()
            return self.best(everyone)
        stake = float(self._stake(change)[change.argmin()])
        # Fresh costs are good to the noise of the cost itself, which may be no better.
        if doubtful.any() and error.max() > self._rounding * (
            self._trace + change.min() if self._energy else 1
        ):
            fresh = self._fresh_costs(candidates)
            if fresh is not None:
                change, stake = (
                    fresh,
                    min(abs(fresh.min() - self.value), abs(fresh.min()) if self._energy else math.inf),
                )
        tie = min(max(TIE, self.noise), _WIDEST_TIE) * stake
        return int(candidates[np.argmax(change <= change.min() + tie)])

    def _stake(self, change: Array) -> Array:
        """What a tie is measured against: the change, or the cost that remains if that is less."""
        return np.asarray(np.minimum(abs(change), abs(self._trace + change)) if self._energy else abs(change))

    def flip(self, candidate: int) -> None:
        """Add the candidate, or remove it if it is a member."""
        sign = -1.0 if self.members[candidate] else 1.0
        predicted, allowed = self._change[candidate], self._error[candidate]
        scored = self._level[candidate] == 1
        self.members[candidate] = sign > 0
        whitened = self._root.times(self._factors.blocks(np.array([candidate]))[0])
        directions, values, _ = np.linalg.svd(whitened.T, full_matrices=False)
        # Directions that change W by far less than the tolerance need no update; later removals
        # magnify what a removal leaves out.
        keep = max(
            1,
            int(
                np.count_nonzero(
                    values**2 > 1e-3 * self._tolerance * min(values[0] ** 2, 1 if sign > 0 else 1e-3)
                )
            ),
        )
        directions, squares = directions.T[:keep], values[:keep] ** 2
        ratio = 1 + sign * squares
        if ratio.min() < max(1e-13, 10 * self.noise):
            self._rebuild()
            return

        images = self._root.times_transposed(directions)
        V = np.sqrt(squares / ratio)[:, None] * images
        change = -sign * float(np.vdot(V, V))
        volume = -float(np.log1p(sign * squares).sum())
        if self._energy:
            # With Q = (M + M′) V / 2, the new H is H ∓ (P Qᵀ + Q Pᵀ).
            middle = self._root.times_transposed(self._root.times(V)) - sign / 2 * (V @ V.T) @ V
            both = self._factors.project(np.vstack([V, middle]))
        else:
            both = self._factors.project(V)
        root_ratio = np.sqrt(ratio)
        self._root.update(images, (-sign * squares / (root_ratio * (1 + root_ratio)))[:, None] * directions)
        self._update_blocks(both, keep, sign)

        self._logdet += volume
        self._trace += change
        self._reach -= sign * float((V**2).sum(axis=0) @ self._scale)
        self._peak_trace, self._peak_reach = (
            max(self._peak_trace, self._trace),
            max(self._peak_reach, self._reach),
        )
        direct = change if self._energy else volume
        self._level[:] = 0
        if self._has_drifted(both[:, :, :keep], V, squares) or self._trace < 1e-9 * self._peak_trace:
            self._rebuild()
        elif scored and abs(direct - predicted) > 10 * (allowed + self._tolerance * abs(direct)):
            self._rebuild_blocks()
        else:
            self._accrue_errors()

    def _update_blocks(self, both: Array, keep: int, sign: float) -> None:
        P = both[:, :, :keep]
        step = np.subtract if sign > 0 else np.add
        turned = np.ascontiguousarray(P.transpose(0, 2, 1))
        if self._energy:
            products = both[:, :, keep:] @ turned
            step(self._H, products, out=self._H)
            step(self._H, products.transpose(0, 2, 1), out=self._H)
        step(self._G, P @ turned, out=self._G)

    def _has_drifted(self, P: Array, V: Array, squares: Array) -> bool:
        """Check L against the factors along the directions just changed: Vᵀ(W′ + εI)V is known."""
        measured = self.members @ np.einsum("irk,irk->ik", P, P) + self._epsilon * row_squares(V)
        self._drift = max(self._drift, float((abs(measured - squares) / np.maximum(squares, 1e-300)).max()))
        return not self._drift <= max(_MOST_DRIFT, 25 * self._rounding)

    @property
    def _worth_rebuilding(self) -> bool:
        return self._drift > max(0.3 * self._tolerance, 25 * self._rounding)

    @property
    def _rounding(self) -> float:
        """The relative error of M that a fresh factorisation would have."""
        return 4 * ROUNDOFF * math.sqrt(self._largest * max(self._reach, 0))

    @property
    def noise(self) -> float:
        """The relative error of M."""
        return max(self._drift, self._rounding)

    def _rebuild(self) -> None:
        triangle, inverse = working_root(self._factors, np.flatnonzero(self.members), self._epsilon, 1e-14)
        self._root, self._drift, self._rescored = Root(inverse), 0.0, 0
        self._logdet = triangle_cost(triangle, "logdet")
        self._rebuild_blocks()

    def _rebuild_blocks(self) -> None:
        L, m = self._root.matrix(), self._factors.count
        squares = row_squares(L)
        self._trace = self._peak_trace = float(squares.sum())
        self._reach = self._peak_reach = float(squares @ self._scale)
        self._G = self._factors.grams(L.T)
        self._H = self._G
        if self._energy:
            self._H = self._factors.grams(L @ L.T) if self.members.any() else self._G / self._epsilon
        self._G_error, self._H_error = np.zeros((2, m, self._factors.rank))
        self._change, self._error = np.zeros((2, m))
        self._level = np.zeros(m, dtype=np.int8)
        self._accrue_errors()

    def _accrue_errors(self) -> None:
        """Rounding errors stay in the blocks at the size they had when they were made."""
        with np.errstate(over="ignore", invalid="ignore"):
            self._G_error += self._reach * abs(np.einsum("irr->ir", self._G))
            if self._energy:
                self._H_error += self._reach * self._trace * abs(np.einsum("irr->ir", self._H))

    def _score_from_blocks(self, which: Array) -> None:
        sign = np.where(self.members[which], -1.0, 1.0)
        with np.errstate(all="ignore"):
            K, pivots = inverses(np.multiply(self._G[which].transpose(1, 2, 0), sign, order="C"))
            diagonal = np.einsum("rri->ir", K)
            reach = 4 * ROUNDOFF * np.sqrt(np.einsum("ir,ir->i", diagonal, self._factors.weights[which]))
            error = reach * np.sqrt(np.einsum("ir,ir->i", diagonal, self._G_error[which]))
            error += self._drift * np.maximum(diagonal.sum(axis=1) - len(K) + 1, 1)
            unsound = ~((error < 0.1) & (pivots > -1).all(axis=0))
            if self._energy:
                change = -sign * np.einsum("rsi,irs->i", K, self._H[which])
                error *= abs(change)
                error += reach * np.sqrt(np.einsum("ir,ir->i", diagonal, self._H_error[which]))
            else:
                change = -np.log1p(pivots).sum(axis=0)
            unsound |= ~np.isfinite(change + error)
        self._change[which] = np.where(unsound, 0.0, change)
        self._error[which] = np.where(unsound, np.inf, error)
        self._level[which] = 1

    def _least_losses(self, members: Array) -> Array:
        """A floor under the cost of removals whose I − G is too near singular to score from the blocks.

        Lifting I − G by more than its error can only lower the loss, which usually still rules them out.
        """
        weights, rank = self._factors.weights[members], self._factors.rank
        with np.errstate(all="ignore"):
            lift = self._drift + 4 * ROUNDOFF * np.sqrt(
                weights.sum(axis=1) * self._G_error[members].sum(axis=1)
            )
            lifted = 2 * lift * np.eye(rank)[:, :, None] - self._G[members].transpose(1, 2, 0)
            K, pivots = inverses(np.ascontiguousarray(lifted))
            if self._energy:
                sizes = np.einsum("rri,kir->ki", K, np.stack([weights, self._H_error[members]]))
                loss = 0.9 * np.einsum("rsi,irs->i", K, self._H[members]) - 4 * ROUNDOFF * np.sqrt(
                    sizes.prod(axis=0)
                )
            else:
                loss = -np.log1p(pivots).sum(axis=0)
        return np.where((pivots > -1).all(axis=0) & np.isfinite(loss), loss, -np.inf)

    def _score_from_root(self, which: Array) -> None:
        """Score from L, and renew these candidates' blocks on the way."""
        rank, n = self._factors.rank, self._factors.size
        for part in chunks(len(which), rank * n):
            some = which[part]
            sign = np.where(self.members[some], -1.0, 1.0)[:, None]
            whitened = self._root.times(self._factors.blocks(some).reshape(-1, n)).reshape(-1, rank, n)
            directions, values, rotation = np.linalg.svd(whitened.transpose(0, 2, 1), full_matrices=False)
            images = self._root.times_transposed(directions.transpose(0, 2, 1).reshape(-1, n))
            images = images.reshape(len(some), -1, n)
            self._G[some] = whitened @ whitened.transpose(0, 2, 1)
            with np.errstate(over="ignore"):
                self._G_error[some] = self._reach * row_squares(whitened)
                if self._energy:
                    weighted = (values[:, :, None] * rotation).transpose(0, 2, 1) @ images
                    self._H[some] = weighted @ weighted.transpose(0, 2, 1)
                    self._H_error[some] = self._reach * self._trace * row_squares(weighted)

            squares, error = values**2, np.full(len(some), self.noise)
            ratio = 1 + sign * squares
            for at in np.flatnonzero(ratio.min(axis=1) < 0.01):
                near = ratio[at] < 0.5
                ratio[at, near], images[at, near] = self._remainder(int(some[at]), images[at, near])
                squares[at, near], least = 1 - ratio[at, near], ratio[at].min()
                error[at] += self._rounding / math.sqrt(least) + self.noise**2 / least
            if self._energy:
                change = -(sign * squares / ratio * row_squares(images)).sum(axis=1)
            else:
                change = -np.where(
                    ratio < 0.5, np.log(ratio), np.log1p(np.maximum(sign * squares, -0.5))
                ).sum(axis=1)
            self._change[some], self._error[some] = change, error * (abs(change) if self._energy else 1)
        self._level[which] = 2

    def _remainder(self, member: int, images: Array) -> tuple[Array, Array]:
        """Small eigenvalues of I − G and their directions, from the other members, without cancellation."""
        others = self.members & (np.arange(len(self.members)) != member)
        rest = np.vstack(
            [
                self._factors.project(images, others).reshape(-1, len(images)),
                math.sqrt(self._epsilon) * images.T,
            ]
        )
        _, values, rotation = np.linalg.svd(rest, full_matrices=False)
        return np.maximum(values**2, 1e-200), rotation @ images

    def _fresh_costs(self, which: Array) -> Array | None:
        """The cost of each set by a QR factorisation, which is free of cancellation; None if too slow."""
        factors, members = self._factors, np.flatnonzero(self.members)
        if 2 * factors.size**2 * (factors.size + factors.rank * len(members)) * len(which) > _FRESH_WORK:
            return None
        sets = (np.setxor1d(members, [candidate]) for candidate in which)
        return np.array(
            [triangle_cost(gramian_root(factors, one, self._epsilon), self._metric) for one in sets]
        )
