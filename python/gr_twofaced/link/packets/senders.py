"""Keeps apart the predictors of senders that share a channel.

No header names its sender, and like senders use the same tracks. So each track may have several
predictors. A good packet goes to the one that its numbers follow and that predicted it best. Where
that is in doubt, it goes to a copy, and the original stays for its own sender to come back to.
"""

from gr_twofaced.link.packets.predictor import NEAR_COUNTS, Past, Predictor, frames_between
from gr_twofaced.modem.headers.format2 import Format2Header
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
        self._tracks: dict[Label, list[Predictor]] = {}
        self._claims: dict[Predictor, tuple[int, Label]] = {}

    def __len__(self) -> int:
        return len(self._claims)

    def find(self, header: Format2Header, length: int) -> tuple[list[Predictor], list[Predictor]]:
        """Return the track's predictors that the header follows, and the rest; the likeliest first.

        Of senders with equal numbers, which take turns, the one heard longest ago is due.
        """
        track = sorted(self._tracks.get(label_of(header, length), ()), key=self._claims.__getitem__)
        steps = {one: frames_between(one.header, header) for one in track if one.is_near(header)}
        most = min(steps.values(), default=0) + NEAR_COUNTS
        near = sorted((one for one in steps if steps[one] <= most), key=steps.__getitem__)
        return near, [one for one in reversed(track) if one not in near]

    def learn(
        self, header: Format2Header, packet: bytes, pasts: dict[Predictor, Past]
    ) -> Predictor:
        """Teach a good packet to its predictor, and return that.

        `pasts` holds the predictor that decoded it, if any, with the model that did so.
        """
        self._packets += 1
        label = label_of(header, len(packet))
        near, far = self.find(header, len(packet))
        shares = {
            one: one.surprise(header, packet, pasts.get(one))
            for one in dict.fromkeys([*near, *pasts]) or far[:1]
        }
        if not shares:
            own, share = Predictor(header, label[0], self._backend), 1.0
        else:
            own = best = min(shares, key=shares.__getitem__)
            share = shares[best]
            is_young_key = header.prior == 0 and best.usual > _SETTLED
            if best not in near or is_young_key or best.is_unusual(share):
                own = best.fork()
                self._claims[best] = min(self._claims[best], (self._packets, label))
            if best in pasts and pasts[best] is not best.past:
                own.past = pasts[best]
        own.learn(header, packet, share)
        is_new = own not in self._claims
        self._claims[own] = self._packets + _GRACE, label
        if is_new:
            self._add(own, label)
        return own

    def _add(self, predictor: Predictor, label: Label) -> None:
        track = self._tracks.setdefault(label, [])
        track.append(predictor)
        if len(track) > MOST_PREDICTORS:
            self._drop(min(track, key=self._claims.__getitem__))
        while sum(label[0] * len(track) for label, track in self._tracks.items()) > MOST_CAPACITY:
            self._drop(min(self._claims, key=self._claims.__getitem__))

    def _drop(self, predictor: Predictor) -> None:
        self._tracks[self._claims.pop(predictor)[1]].remove(predictor)
