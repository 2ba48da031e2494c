"""The named mixing matrices, read from the table that the C++ backend compiles."""

from dataclasses import dataclass, field

from gr_twofaced.codes.checks import check_p
from gr_twofaced.codes.shipped import read_table

BASE = 64


@dataclass(frozen=True)
class Profile:
    """One mixing matrix for every frame length."""

    name: str
    p: float
    """The probability of a 0 that it was designed for."""
    max_p: float
    """The first profile whose max_p is at least p is the default for p."""
    addresses: list[list[int]] = field(repr=False, compare=False)
    """For each of the 64 classes of column, the rows of its first column's ones."""


PROFILES = tuple(Profile(*entry) for entry in read_table("profiles.inc"))
"""Every profile. New ones are only ever appended, so an index into this is a stable name too."""


def find_profile(p: float, name: str | None = None) -> Profile:
    """Return the profile of this name, or with no name the default for p."""
    p = check_p(p)
    for profile in PROFILES:
        if profile.name == name or (name in (None, "") and p <= profile.max_p):
            return profile
    names = ", ".join(profile.name for profile in PROFILES)
    raise ValueError(f"profile must be one of {names}, got {name!r}. Leave it out to choose by p.")
