"""95% confidence intervals. Frames are independent, and the bits of one frame are not."""

_TAIL = 0.025


def fer_interval(failed: int, frames: int) -> tuple[float, float]:
    """Return the Clopper-Pearson interval of the frame error rate."""
    from scipy.special import betaincinv

    low = betaincinv(failed, frames - failed + 1, _TAIL) if failed else 0
    high = betaincinv(failed + 1, frames - failed, 1 - _TAIL) if failed < frames else 1
    return float(low), float(high)


def ber_interval(
    errors: int, squares: int, frames: int, frame_len: int, cluster: float
) -> tuple[float, float]:
    """Return an interval of the bit error rate that allows for errors in clusters.

    The count of errors is taken as gamma-distributed, with the variance seen between frames. The
    upper limit adds one cluster that has not yet been seen. For lone errors and a cluster of 1
    this is the exact Poisson interval.

    Args:
        errors, squares: the sum of each frame's wrong bits, and the sum of their squares.
        cluster: the wrong bits that one more failure is taken to bring, unless those seen are more.
    """
    from scipy.special import ndtri, stdtrit

    bits = frames * frame_len
    if frames == 1:
        variance = float(squares)
    else:
        # With few frames the variance is itself uncertain, which Student's t allows for.
        student = (stdtrit(frames - 1, _TAIL) / ndtri(_TAIL)) ** 2
        variance = student * (frames * squares - errors**2) / (frames - 1)
    variance = max(variance, errors * (1 - errors / bits))
    unseen = min(max(cluster, variance / max(errors, 1), 1), frame_len)
    low = _gamma_quantile(errors, variance, _TAIL)
    high = _gamma_quantile(errors + unseen, variance + unseen**2, 1 - _TAIL)
    return low / bits, min(high / bits, 1.0)


def _gamma_quantile(mean: float, variance: float, level: float) -> float:
    from scipy.special import gammaincinv

    if not variance:
        return mean
    return float(gammaincinv(mean**2 / variance, level)) * variance / mean
