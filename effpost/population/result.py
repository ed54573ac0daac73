"""A finished occurrence rate."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.fitting.summary_text import as_table, as_warning, measured, wrapped
from effpost.core.posterior.distribution import Distribution
from effpost.core.warnings import CodedWarning
from effpost.population.cells import Cells
from effpost.population.diagnostics import Diagnostics
from effpost.population.sampling import Chain
from effpost.population.smooth import holds_earth

ARVIZ_CHAINS = 4
UPPER_LIMIT = 0.95
_LABELS = {"rate": "planets per star", "alpha": "alpha (radius)", "beta": "beta (period)"}


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Occurrence:
    """What `effpost.occurrence` returns.

    Attributes
    ----------
    draws : mapping of str to (4096,) array
        Equal-weight draws of ``rate``, ``gamma_earth``, and the model's parameters or each ``bin_i_j``, where
        i counts periods and j radii.
    model : str
    period_edges, radius_edges : arrays
        Of the bins, or the two ends of the domain, in days and Earth radii.
    left_out : mapping of str to int
        The targets that were not fitted, by reason.
    settings : mapping
    warnings : tuple of CodedWarning
    """

    draws: Mapping[str, Floats]
    model: str
    period_edges: Floats
    radius_edges: Floats
    left_out: Mapping[str, int]
    settings: Mapping[str, Any]
    warnings: tuple[CodedWarning, ...]
    cells: Cells
    chain: Chain
    diagnostics: Diagnostics

    def marginal(self, name: str) -> Distribution:
        """The posterior of any one of `draws`."""
        return Distribution.of_draws(self.draws[name])

    @property
    def rate(self) -> Distribution:
        """Planets per star in the domain."""
        return self.marginal("rate")

    @property
    def gamma_earth(self) -> Distribution | None:
        """d²f / dlnR dlnP at one Earth radius and 365.25 d; None where the model does not reach there."""
        return self.marginal("gamma_earth") if "gamma_earth" in self.draws else None

    @property
    def upper_limit(self) -> float | None:
        """The 95% upper limit on the rate if no candidate lies in the domain, and otherwise None."""
        return None if self.cells.in_domain.any() else float(np.quantile(self.draws["rate"], UPPER_LIMIT))

    def summary(self) -> dict[str, Any]:
        """The figures that ``effpost occurrence --json`` prints, as plain values."""
        cells, found = self.cells, self.diagnostics
        quantiles = {name: self.marginal(name).summary() for name in self.draws}
        rate, gamma = quantiles.pop("rate"), quantiles.pop("gamma_earth", None)
        bins = self._bins(quantiles) if self.model == "bins" else []
        smallest = float(found.n_eff.min(initial=np.inf))
        return {
            "model": self.model,
            "period_range": self.period_edges[[0, -1]].tolist(),
            "radius_range": self.radius_edges[[0, -1]].tolist(),
            "rate": rate,
            "rate_upper_limit": self.upper_limit,
            **{
                name: quantiles.pop(name) if self.model == "power-law" else None for name in ("alpha", "beta")
            },
            "gamma_earth": gamma,
            "gamma_earth_extrapolated": gamma is not None and not holds_earth(cells),
            "bins": bins,
            "parameters": {} if bins else quantiles,
            "star_count": cells.star_count,
            "targets": len(cells.candidates) + sum(self.left_out.values()),
            "fitted": len(cells.candidates),
            "left_out": dict(self.left_out),
            "candidates_in_domain": int(cells.in_domain.sum()),
            "planets_in_domain": float(found.membership[:, cells.inside].sum()),
            "fitted_radius_range": cells.radius_edges[[0, -1]].tolist(),
            "likelihood_variance": found.variance,
            "smallest_target_n_eff": smallest if smallest < np.inf else None,
            **{name: getattr(self.chain, name) for name in ("backend", "n_eff", "n_eval", "converged")},
            "settings": dict(self.settings),
            "warnings": list(self.warnings),
            "warning_codes": [warning.code for warning in self.warnings],
        }

    def _bins(self, quantiles: Mapping[str, Any]) -> list[dict[str, Any]]:
        cells, edges = self.cells, (self.period_edges, self.radius_edges)
        counts = np.histogram2d(cells.candidate_period, cells.median, edges)[0]
        return [
            {
                "period": list(period),
                "radius": list(radius),
                "rate": quantiles[name := f"bin_{i}_{j}"],
                "candidates": int(counts[i, j]),
                "rate_upper_limit": None
                if counts[i, j]
                else float(np.quantile(self.draws[name], UPPER_LIMIT)),
            }
            for i, period in enumerate(pairwise(self.period_edges.tolist()))
            for j, radius in enumerate(pairwise(self.radius_edges.tolist()))
        ]

    def to_arviz(self) -> Any:
        """The draws as an `InferenceData` (ArviZ 0.23) or `DataTree` (1.x), cut into four chains."""
        from effpost.core.sampling import inference_data

        return inference_data(*self._chains())

    def _chains(self) -> tuple[dict[str, Floats], dict[str, str | float]]:
        """The variables and attributes of `to_arviz`."""
        attributes = {name: getattr(self.chain, name) for name in ("backend", "n_eff", "n_eval")}
        return {name: x.reshape(ARVIZ_CHAINS, -1) for name, x in self.draws.items()}, attributes

    def __repr__(self) -> str:
        return "\n".join([as_text(self.summary()), *map(as_warning, self.warnings)])


def as_text(s: Mapping[str, Any]) -> str:
    """A summary for the terminal, without its warnings."""
    named = {label: s[key] for key, label in _LABELS.items()} | s["parameters"]
    named["Gamma_Earth" + " (extrapolated)" * s["gamma_earth_extrapolated"]] = s["gamma_earth"]
    rows = [(label, *measured(q)) for label, q in named.items() if q]
    for one in s["bins"]:
        limit = one["rate_upper_limit"]
        cells = measured(one["rate"]) if limit is None else (f"< {limit:.2g}", "", "upper limit at 95%")
        rows.append(("{:g}-{:g} d, {:g}-{:g} R_Earth".format(*one["period"], *one["radius"]), *cells))
    table = as_table([("", "median", "68%", "95% interval"), *rows])
    if s["rate_upper_limit"] is not None:
        limit = f"Upper limit: under {s['rate_upper_limit']:.2g} planets per star at 95%"
        table = f"{limit}\n\n{table}" if s["bins"] else limit
    reasons = ", ".join(f"{count} {reason.replace('_', ' ')}" for reason, count in s["left_out"].items())
    domain = "{:g}-{:g} d and {:g}-{:g} Earth radii".format(*s["period_range"], *s["radius_range"])
    facts = [
        f"{s['fitted']} of {s['targets']} targets fitted" + (f"; left out: {reasons}" if reasons else ""),
        f"{s['candidates_in_domain']} have their median radius in the domain, and "
        f"{s['planets_in_domain']:.1f} are expected to be planets there",
        f"{s['backend']}: {'converged' if s['converged'] else 'NOT CONVERGED'}, N_eff {s['n_eff']:,.0f}; "
        f"Monte Carlo variance of ln L {s['likelihood_variance']:.2g}",
    ]
    title = f"Occurrence over {domain}, {s['star_count']:,.0f} stars ({s['model']})"
    return "\n\n".join([wrapped(title), table, "\n".join(map(wrapped, facts))])
