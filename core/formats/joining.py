"""The second step of reading: reduces the field books, and makes one network of all sources."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from ..network.model import Booked, Network, Points
from ..progress import SILENT, Progress
from ..tables.coordinates import crs_units, in_crs
from ..tables.network.merge import merged, warn_of_respelt_numbers
from ..tables.problems import Problems
from .parsing import Parsed


def joined(parsed: Parsed, progress: Progress = SILENT) -> Network:
    """One network from all sources. It may share arrays with `parsed`."""
    options, listed, parts = replace(parsed.options, progress=progress), parsed.listed, list(parsed.parts)
    problems = Problems()
    with np.errstate(all="ignore"):
        if parsed.books:
            from .fieldbooks.known import Known
            from .fieldbooks.network import as_network

            known = Known.of(listed, parts, options.crs)
            reduced = as_network(parsed.books, replace(options, crs=parsed.stated_crs), known)
            parts.append(in_crs(reduced, options, problems))
        progress.check()
        with problems:
            points, observations = merged(listed, parts, problems)
        if parsed.levels:
            from ..tables.network.stated_levels import place_by_levels

            place_by_levels(points, observations, parsed.levels, crs_units(options.crs)[2], problems)
    warn_of_respelt_numbers(points, len(listed), observations, problems)
    own = (warning for part in parts for warning in part.warnings)
    warnings = tuple(dict.fromkeys([*own, *parsed.warnings, *problems.warnings]))
    progress.at(1)
    named = {name: one for part in parts for name, one in part.instruments.items()}
    network = Network(
        points, observations, options.crs, parsed.instrument, parsed.name, warnings, parsed.files
    )
    booked = _all_booked(parsed.parts, reduced.booked if parsed.books else None, listed)
    project = next((part.project for part in parts if part.project), None)
    return replace(network, booked=booked, project=project, instruments={**named, **options.instruments})


def _all_booked(parts: Sequence[Network], of_books: Booked | None, listed: Points) -> Booked | None:
    """What GNSS files and field books say of their points; the first has the say."""
    in_tables = set(listed.id[np.isfinite(listed.xyz[:, 0])])
    each = [
        replace(part.booked, listed=np.array([name in in_tables for name in part.booked.id], dtype=bool))
        for part in parts
        if part.booked is not None
    ]
    if not each:
        return of_books
    each += [of_books] if of_books else []
    columns = {one.name: np.concatenate([getattr(own, one.name) for own in each]) for one in fields(Booked)}
    first = np.sort(np.unique(columns["id"].astype(str), return_index=True)[1])
    return Booked(**{name: values[first] for name, values in columns.items()})
