"""Keeps apart the predictors of senders that share a channel.

No header names its sender, and like senders use the same tracks. So each track may have several
predictors. A good packet goes to the one that its numbers follow and that predicted it best. Where
that is in doubt, it goes to a copy, and the original stays for its own sender to come back to.
"""

from collections import defaultdict
from collections.abc import Iterable
from copy import deepcopy

from gr_twofaced.link.packets.predictor import NEAR_COUNTS, Predictor, frames_between
from gr_twofaced.modem.headers.format2 import Format2Header
from gr_twofaced.source.packets.experts import Shares
from gr_twofaced.source.packets.model import surprise
from gr_twofaced.source.packets.tracks import size_class

MOST_PREDICTORS = 16
"""For one track: enough for 8 senders, and as many copies."""
MOST_CAPACITY = 1 << 18
"""Bytes of packet that all predictors together may model. They then take some 60 MB."""

_SETTLED = 0.45  # the usual surprise falls below this at the third like packet, and no sooner
_GRACE = 256  # packets by which a predictor outlives one that has been copied

Label = tuple[int, int]


def label_of(header: Format2Header, length: int) -> Label:
    """Return what like packets share: their class of length, and their track."""
    return size_class(length), header.track


class Predictors:
    """All that a receiver has learnt, within a bound: what has lain unused longest makes way."""

    def __init__(self, backend: str) -> None:
        self._backend, self._packets = backend, 0
        self._claims: dict[Predictor, int] = {}
        self._tracks: defaultdict[Label, list[Predictor]] = defaultdict(list)

    def find(self, header: Format2Header, length: int) -> tuple[list[Predictor], list[Predictor]]:
        """Return the track's predictors that the header follows, and the rest; the likeliest first.

        Of senders with equal numbers, which take turns, the one heard longest ago is due.
        """
        track = sorted(self._tracks[label_of(header, length)], key=self._claims.__getitem__)
        steps = {one: frames_between(one.header, header) for one in track if one.is_near(header)}
        most = min(steps.values(), default=0) + NEAR_COUNTS
        near = sorted((one for one in steps if steps[one] <= most), key=steps.__getitem__)
        return near, [one for one in reversed(track) if one not in near]

    def learn(
        self, header: Format2Header, packet: bytes, used: dict[Predictor, Shares]
    ) -> Predictor:
        """Teach a good packet to its predictor, and return that.

        `used` holds the predictor whose prior decoded it, if any, with that prior.
        """
        self._packets += 1
        label = label_of(header, len(packet))
        near, far = self.find(header, len(packet))
        rivals = near if near or used else far[:1] or [Predictor(header, label[0], self._backend)]
        priors = {one: one.predict(header, len(packet)) for one in rivals if one not in used} | used
        shares = {one: surprise(p, packet) / p.size for one, p in priors.items()}
        own = min(shares, key=shares.__getitem__)
        share, is_early_key = shares[own], header.prior == 0 and own.usual > _SETTLED
        if own in self._claims and (own not in near or is_early_key or own.is_unusual(share)):
            self._claims[own] = min(self._claims[own], self._packets)
            own = deepcopy(own)
        own.learn(header, packet, share)
        is_new, self._claims[own] = own not in self._claims, self._packets + _GRACE
        if is_new:
            self._tracks[label].append(own)
            self._make_room(label)
        return own

    def _make_room(self, label: Label) -> None:
        if len(self._tracks[label]) > MOST_PREDICTORS:
            self._drop_idlest(self._tracks[label])
        while sum(size * len(track) for (size, _), track in self._tracks.items()) > MOST_CAPACITY:
            self._drop_idlest(self._claims)

    def _drop_idlest(self, among: Iterable[Predictor]) -> None:
        del self._claims[idlest := min(among, key=self._claims.__getitem__)]
        next(track for track in self._tracks.values() if idlest in track).remove(idlest)
