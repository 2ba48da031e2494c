"""FSK, AFSK and BPSK senders and an FM receiver, which share no code with the product."""

import numpy as np
from scipy import signal, special

FINE = 32  # points a symbol, before resampling


def waveform(bits, baud, rate, pulse):
    """Return the bits as pulses of plus and minus 1. Symbol k is centred on (k + 0.5) / baud."""
    train = np.zeros(FINE * len(bits))
    train[FINE // 2 :: FINE] = 2.0 * bits - 1
    fine = signal.oaconvolve(train, pulse(np.arange(-6 * FINE, 6 * FINE + 1) / FINE), "same")
    return np.interp(np.arange(0, fine.size, FINE * baud / rate), np.arange(fine.size), fine)


def gaussian(bt):
    scale = np.pi * bt * np.sqrt(2 / np.log(2))
    return lambda t: (special.erf(scale * (t + 0.5)) - special.erf(scale * (t - 0.5))) / 2


def root_raised_cosine(t, rolloff=0.35):
    quarter = 4 * rolloff * t
    numerator = (1 - rolloff) * np.sinc((1 - rolloff) * t)
    return (numerator + 4 * rolloff / np.pi * np.cos(np.pi * (1 + rolloff) * t)) / (1 - quarter**2)


def modulated(hertz, rate):
    return np.exp(2j * np.pi * np.cumsum(hertz) / rate)


def fsk(bits, baud, rate, index=0.625, bt=0.5):
    return modulated(waveform(bits, baud, rate, gaussian(bt)) * index * baud / 2, rate)


def tones(bits, baud, rate, low=1200, high=2200):
    swing = waveform(bits, baud, rate, gaussian(5))
    return modulated((low + high) / 2 + swing * (high - low) / 2, rate).real


def afsk(bits, baud, rate, **pair):
    return modulated(3000 * tones(bits, baud, rate, **pair), rate)


def bpsk(bits, baud, rate):
    return waveform(bits, baud, rate, root_raised_cosine) + 0j


def on_air(send, baud, rate, ebn0_db, *, carriers=(0,), drift=0, symbols=2000, gap=300, seed=0):
    """Return a burst on each carrier, in noise, and for each burst its start and its bits."""
    rng, parts, sent = np.random.default_rng(seed), [], []
    for carrier in carriers:
        parts.append(np.zeros(int(gap * (1 + rng.random()) * rate / baud)))
        sent.append((sum(map(len, parts)) / rate, rng.integers(0, 2, symbols)))
        burst = send(sent[-1][1], baud, rate) * np.exp(2j * np.pi * rng.random())
        parts.append(burst * modulated(carrier + drift * np.arange(burst.size) / rate, rate))
    clean = np.concatenate([*parts, np.zeros(int(gap * rate / baud))])
    noise = rng.standard_normal(2 * clean.size).view(complex)
    return clean + noise * np.sqrt(rate / baud / 2 / 10 ** (ebn0_db / 10)), sent


def lowpass(samples, hertz, rate, taps=63):
    return signal.oaconvolve(samples, signal.firwin(taps, hertz, fs=rate), "same")


def discriminator(samples, rate, width=15_000):
    narrow = lowpass(samples, width / 2, rate)
    return np.angle(narrow[1:] * narrow[:-1].conj())


def sideband(samples, rate, carrier):
    return (samples * modulated(np.full(samples.size, carrier), rate)).real


def aligned(values, times, sent):
    """Return each burst's LLRs times its bits, so that errors are negative and a slip ruins it."""
    rows = []
    for start, bits in sent:
        first = np.searchsorted(times, start)
        nearby = np.pad(values, (4, len(bits) + 4))[first : first + len(bits) + 8]
        fits = np.correlate(np.sign(nearby), 2.0 * bits - 1)
        lag = np.abs(fits).argmax()
        rows.append(nearby[lag : lag + len(bits)] * (2.0 * bits - 1) * np.sign(fits[lag]))
    return np.array(rows)


def information(products):
    """Return the bits a symbol that a decoder gets if it trusts these LLRs."""
    return 1 - np.mean(np.logaddexp(0, -products)) / np.log(2)
