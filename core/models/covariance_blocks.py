"""Blocks of the covariance of adjusted observations and of residuals, for networks and for fitted models.

The adjusted observations follow the observed ones as Tᵀ·l, and the residuals as (T − I)ᵀ·l, so the law of
propagation gives both. For plain least squares they are A·N⁻¹·Aᵀ and Σ − A·N⁻¹·Aᵀ; this way also holds with
ties and for removed observations. Only the columns of T that were asked for are computed.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..errors import TrigpointError, name_some
from ..estimation.cofactors import unit_rows
from ..memory import require_memory
from ..network.results.result import Result
from ..table import Table
from ..units import SMALL_UNIT_NAME, SMALL_UNIT_SIZE, Unit
from .general.results import correlation_of
from .result import FittedResult
from .tables import table_of

MOST_OBSERVATIONS = 1000  # of one block; `pairs` then has half a million rows
_ROUNDING = 1e-14  # of an observation's variance


@dataclass(frozen=True, eq=False)
class ObservationCovariance:
    """The matrices are in the products of `units`, and scaled like the reported σ."""

    name: str  # of the input
    indices: np.ndarray  # into the result's `observations`
    names: np.ndarray
    units: np.ndarray
    adjusted: np.ndarray
    residuals: np.ndarray

    @cached_property
    def pairs(self) -> Table:
        """Both matrices as one table, with a row for each pair."""
        first, second = np.triu_indices(len(self.indices))
        left, right = self.units[first], self.units[second]
        units = np.where(left == "", right, np.where(right == "", left, left + "·" + right))
        return table_of(
            first=(self.names[first], "Observation"),
            second=(self.names[second], "With"),
            adjusted=(self.adjusted[first, second], "Covariance, adjusted", "", 4),
            residuals=(self.residuals[first, second], "Covariance, residuals", "", 4),
            unit=(units, "Unit"),
            correlation_adjusted=(
                correlation_of(self.adjusted)[first, second],
                "Correlation, adjusted",
                "",
                3,
            ),
            correlation_residuals=(
                correlation_of(self.residuals)[first, second],
                "Correlation, residuals",
                "",
                3,
            ),
        )


def of_network(result: Result, indices: np.ndarray | None) -> ObservationCovariance:
    solution, source = result.solution, result.solution.problem.source
    indices = source if indices is None else indices
    _require_few(len(indices), len(source))
    unused = indices[~np.isin(indices, source)]
    if len(unused):
        named = name_some(map(result.describe, unused[:13]))
        raise TrigpointError(f"These observations were not adjusted, and have no residual: {named}.")
    rows = source.searchsorted(indices)
    unit = solution.problem.rows.unit[rows]
    following = solution.sensitivities(solution.adjustment.design[rows])
    scale = result.summary.sigma_scale / SMALL_UNIT_SIZE[unit]
    blocks = _blocks(following, unit_rows(rows, len(source)), solution.adjustment.weights.covariance, scale)
    names = np.array([result.describe(index) for index in indices], dtype=object)
    units = np.array([SMALL_UNIT_NAME[Unit(each)] for each in unit], dtype=object)
    return ObservationCovariance(result.network.name, indices, names, units, *blocks)


def of_model(result: FittedResult, indices: np.ndarray | None) -> ObservationCovariance:
    fit, given = result.fit, result.fit.model.observations
    indices = np.arange(len(given)) if indices is None else indices
    _require_few(len(indices), len(given))
    picks = unit_rows(np.where(given.sigma[indices] == 0, -1, indices), len(given))
    following = fit.sensitivities(sparse.csr_matrix((len(indices), len(fit.x))), picks)
    units = given.units.spread(len(given)).take(indices)
    blocks = _blocks(following, picks, fit.weights.covariance, result.summary.sigma_scale / units.small_size)
    names = np.array([given.describe(index) for index in indices], dtype=object)
    return ObservationCovariance(result.name, indices, names, units.small_name, *blocks)


def _require_few(count: int, of: int) -> None:
    if not 0 < count <= MOST_OBSERVATIONS:
        raise TrigpointError(
            f"The covariance of {count:,} observations was asked for. Choose from 1 to {MOST_OBSERVATIONS:,}."
        )
    require_memory(40.0 * count * of, f"The covariance of {count:,} among {of:,} observations")


def _blocks(
    following: np.ndarray, picks: sparse.csr_matrix, covariance: sparse.csr_matrix, scale: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    own = picks @ covariance.diagonal()

    def block(columns: np.ndarray) -> np.ndarray:
        matrix = columns.T @ (covariance @ columns)
        real = matrix.diagonal() > _ROUNDING * own
        return (matrix + matrix.T) / 2 * np.outer(real * scale, real * scale)

    return block(following), block(following - picks.T.toarray())
