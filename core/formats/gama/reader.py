"""Reads GNU Gama's gama-local XML, as its manual and its parser define it.

It is taken a level at a time, to check its grammar and gather the points and the groups of observations.
`rows` then reads their attributes, in the axes of the CRS, or without one in east and north.
gama knows only a plane, so vectors and covariances are marked as running along the grid.

What gama does not know is a fault. What it knows and we do not use goes into the account, except for what
bears on no figure: the description, `extern`, a set's starting `orientation`, `bs_dh`, and the settings of
its output.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ...crs import dated_like
from ...errors import TrigpointError
from ...network.kinds import VECTOR_KINDS, Kind
from ...network.model import Network, Observations, Points
from ...notes import Note
from ...options import ReadOptions
from ...tables.coordinates import crs_units, in_crs
from ...tables.network.faces import folded_zeniths
from ...tables.network.merge import merged
from ...tables.problems import Problems
from ...tables.records import note_on, raise_all
from ...tables.source import Source
from .axes import is_geocentric, with_grid_azimuths
from .document import Document, Element, Elements
from .elements import Checker, unknown_attributes
from .matrices import Matrices, apply_matrices
from .points import PointList, without_unusable
from .rows import Groups, RowReader, Rows
from .settings import leave_parameters, noted_crs, read_axes, with_epoch

_DEFAULT_SIGMA_APRIORI = 10.0  # gama's; mm per √km of levelling


def recognises(source: Source) -> bool:
    return source.suffix == ".gkf" or bool(re.match(r"\s*<[?!a-zA-Z]", source.head))


def read(sources: Sequence[Source], options: ReadOptions) -> Network:
    first = _Reader(sources[0], options).network()
    options = replace(options, crs=dated_like(options.crs, [first.crs]) if options.crs else first.crs)
    parts = [first, *(_Reader(source, options).network() for source in sources[1:])]
    with Problems() as problems:
        parts = [in_crs(part, options, problems) for part in parts]
        points, observations = merged(Points.of([]), parts, problems)
    warnings = (*(warning for part in parts for warning in part.warnings), *problems.warnings)
    return Network(points, observations, options.crs, name=parts[0].name, warnings=warnings)


class _Reader:
    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.name, self.progress = source.name, options.progress
        document = Document(source, options)
        self.check = check = Checker(source.name, document, options.progress)
        self.networks = _only_network(Elements(document, np.array([0])), check)
        self.element, noted = self.networks[0], noted_crs(document)
        self.ours = noted is not None
        self.crs = with_epoch(self.element, noted or options.crs, check)
        self.axes = read_axes(self.element, self.crs, self.ours, check)
        self.clockwise = (
            check.choice(self.element, "angles", ("left-handed", "right-handed")) == "left-handed"
        )
        self.sigma_apriori = _DEFAULT_SIGMA_APRIORI

    def network(self) -> Network:
        check = self.check
        sections = check.children(self.networks)
        for parameters in sections.chosen(sections.are("parameters")):
            self._read_parameters(parameters)
        sections = sections.chosen(sections.are("points-observations"))
        implicit = [check.implicit_sigmas(section) for section in sections]
        parts = check.children(sections)
        groups = self._groups(parts.chosen(~parts.are("point")), sections)
        self.progress.at(0.6)
        listed, observed = (one.numbers[one.are("point")] for one in (parts, groups.members))
        declared = Elements(parts.document, np.sort(np.r_[listed, observed]))
        points = PointList(declared, np.isin(declared.numbers, observed), self.axes, check)
        reader = RowReader(groups, points, check)
        rows = reader.rows(implicit, self.sigma_apriori, self.clockwise)
        self.progress.at(0.8)
        correlation = apply_matrices(_matrices(groups, reader.group_of[rows["row"] - 1]), rows, check)
        raise_all(sorted(check.faults, key=lambda fault: fault.subject.lines))
        if not reader.records:
            text = f"{self.name} holds no observations."
            raise TrigpointError(Note(text, "Check that this is the file you meant.", file=self.name))
        check.notes += points.notes()
        observations = self._observations(rows, correlation, reader.lines)
        network = Network(points.points(), observations, self.crs, name=self.name)
        network = with_grid_azimuths(_in_crs_units(without_unusable(network, points, check)))
        self._note_other_meanings(reader.antenna_lines)
        return replace(network, warnings=check.all_notes())

    def _note_other_meanings(self, antenna_lines: list[int]) -> None:
        """Where gama takes the same numbers otherwise."""
        if antenna_lines:
            text = "from_dh and to_dh of a vector were applied, though gama-local ignores them."
            remedy = "If dz runs from mark to mark already, remove them."
            self.check.notes.append(note_on(self.name, antenna_lines, text, remedy))

    def _read_parameters(self, parameters: Element) -> None:
        """`sigma-apr` cancels out of all weights but those of levelling by distance."""
        self.sigma_apriori = self.check.number(parameters, "sigma-apr", self.sigma_apriori)
        self.check.require_positive([parameters], "sigma-apr", np.array([self.sigma_apriori]))
        leave_parameters(parameters, self.check)

    def _groups(self, elements: Elements, sections: Elements) -> Groups:
        children = self.check.children(elements)
        group, is_matrix = children.parents_among(elements), children.are("cov-mat")
        matrices, of_matrix = children.chosen(is_matrix), group[is_matrix]
        once, first, count = np.unique(of_matrix, return_index=True, return_counts=True)
        for matrix in matrices.chosen(first[count > 1] + 1):
            self.check.fault(matrix, "is the second in its group.", "Keep one.")
        without = elements.chosen(np.setdiff1d(group, once))
        for element in without.chosen(without.are("coordinates", "vectors")):
            self.check.fault(element, "has no <cov-mat>.", "Add the covariance matrix.")
        section = elements.parents_among(sections)
        return Groups(elements, section, children.chosen(~is_matrix), group[~is_matrix], matrices, of_matrix)

    def _observations(
        self, rows: Rows, correlation: sparse.spmatrix | None, lines: np.ndarray
    ) -> Observations:
        columns: dict[str, Any] = {name: rows[name] for name in rows.keys() - {"small_unit", "sign"}}
        columns["along_grid"] = np.isin(rows["kind"], VECTOR_KINDS) & (not is_geocentric(self.crs))
        columns.update(source=self.name, line=lines[rows["row"] - 1], by_line=True)
        observations = Observations.of(correlation=correlation, **columns)
        return folded_zeniths(observations.take(np.lexsort((observations.component, observations.row))))


def _matrices(groups: Groups, group_of_row: np.ndarray) -> Matrices:
    """Of the groups that have only one."""
    only = np.bincount(groups.of_matrix)[groups.of_matrix] == 1
    start, end = (np.searchsorted(group_of_row, groups.of_matrix[only] + more) for more in (0, 1))
    return Matrices(groups.matrices.chosen(only), start, end - start)


def _only_network(roots: Elements, check: Checker) -> Elements:
    root = roots[0]
    if root.tag not in ("gama-local", "gama-xml"):
        text = f"{check.file} is XML with the root <{root.tag[:40]}>."
        remedy = "The XML that can be read is gama-local's input, Trimble JobXML and LandXML."
        raise TrigpointError(Note(text, remedy, file=check.file))
    for name in unknown_attributes(root):
        check.account.leave(f"attribute {name[:40]} of <{root.tag}>", root.line)
    networks = check.children(roots)
    if len(networks) != 1:
        text = f"{check.file} has {len(networks)} <network> elements."
        raise TrigpointError(Note(text, "Give it exactly one.", file=check.file))
    return networks


def _in_crs_units(network: Network) -> Network:
    """gama's coordinates are metres."""
    sizes = crs_units(network.crs)
    if np.isnan(sizes).any():
        raise TrigpointError(
            Note(
                f"{network.name} holds plane coordinates, but the CRS is geographic.",
                "Give another.",
                file=network.name,
            )
        )
    observations = network.observations
    size = np.where(observations.kind == Kind.POSITION, sizes[observations.component], 1.0)
    return network.with_points(xyz=network.points.xyz / sizes).with_observations(
        value=observations.value / size
    )
