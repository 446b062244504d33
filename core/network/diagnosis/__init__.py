"""Names the cause when a network fails or fits absurdly.

`wrapper` runs the adjustment, and `explaining` decides what to look for. A rejection goes to `inquiry`, which
weighs the field mistakes (`..mistakes`, `gross`, `exchanges`) for `headline`. An absurd fit goes to `search`,
which puts each usual fault of the input (`causes`, `spelling`) right in a copy of a small part of the network
(`links`) and adjusts that (`trials`). A singular network goes to `loose` and `motions`. `approximations`
finds what leaves no misfit.

The thresholds here are judgements, not measurements. They lean towards silence, since a wrong cause misleads
more than none. tests/core/network/diagnosis holds both sides: mistakes that must be named, and blunders and
published networks that must not get a cause.
"""

from .wrapper import diagnosed

__all__ = ["diagnosed"]
