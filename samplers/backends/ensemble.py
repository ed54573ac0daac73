"""emcee's ensemble of walkers, started from the coarse posterior."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..box import Box
from ..diagnostics import chain_diagnostics
from ..driver import OptionError
from ..samples import WeightedSamples, group_deviations
from ..survey import Survey, sobol_placer
from ..target import Floats
from .emcee_import import import_emcee

emcee = import_emcee()

BLOCKS = (
    16  # stretches of time, whose scatter is the Monte Carlo error however the walkers depend on each other
)
BURN_IN = 0.1  # of the chain, which is then at least five autocorrelation times
SHORTEST_CHAIN = 50  # autocorrelation times, below which emcee does not trust its estimate of one
WORST_R_HAT = 1.05
FIRST_TAU = 4.5  # steps; typical when half of them are jumps


class Ensemble:
    """Runs until the autocorrelation time says that N_eff is reached.

    Parameters
    ----------
    walkers : int
    jumps : float
        The share of steps that propose a fresh draw from the coarse posterior, which is what carries walkers
        between modes. The rest are differential-evolution steps.
    """

    default_n_eff = 3500

    def __init__(
        self,
        box: Box,
        rng: np.random.Generator,
        *,
        walkers: int = 40,
        jumps: float = 0.5,
        max_evaluations: int = 1_000_000,
    ) -> None:
        if walkers < 2 * box.ndim + 2 or not 0 <= jumps <= 1:
            raise OptionError(f"emcee needs at least {2 * box.ndim + 2} walkers, and jumps between 0 and 1")
        self._box, self._walkers, self._budget = box, walkers, max_evaluations
        self._samples: WeightedSamples | None = None
        survey = Survey(box, sobol_placer(box.ndim, rng))

        def jump(now: Floats, random: np.random.RandomState) -> tuple[Floats, Floats]:
            proposed = survey.guide.place(random.uniform(1e-12, 1, (len(now), box.ndim + 1)))
            before, after = survey.guide.log_pdf(np.concatenate([now, proposed])).reshape(2, -1)
            return proposed, before - after

        moves = [(emcee.moves.MHMove(jump), jumps), (emcee.moves.DEMove(), 1 - jumps)]
        self._sampler = emcee.EnsembleSampler(walkers, box.ndim, box.log_normal, moves=moves, vectorize=True)
        # The heaviest keys are a weighted draw without replacement.
        keys = np.log(survey.weights + 1e-300) + rng.gumbel(size=len(survey.weights))
        random = np.random.RandomState(rng.integers(2**32))
        self._state = emcee.State(survey.points[np.argsort(-keys)[:walkers]], random_state=random.get_state())

    def advance(self, n_eff: float) -> WeightedSamples:
        """Continue until the chain is worth `n_eff` independent draws."""
        sampler, walkers, samples = self._sampler, self._walkers, self._samples
        while samples is None or not (samples.converged and samples.n_eff >= n_eff):
            affordable = (self._budget - self._box.n_eval) // walkers
            if samples and affordable < 1:
                return replace(samples, converged=False)
            tau = samples.diagnostics["tau_int"] if samples else FIRST_TAU
            wanted = 1.1 * tau * max(n_eff / walkers, SHORTEST_CHAIN) / (1 - BURN_IN)
            # A short chain can wildly overrate τ, so its estimate is never trusted for more than a doubling.
            more = min(wanted - sampler.iteration, sampler.iteration or wanted, affordable)
            more = max(int(more), sampler.iteration // 10, 2 * BLOCKS)
            self._state = sampler.run_mcmc(self._state, more, skip_initial_state_check=True)
            samples = self._samples = self._collect()
        return samples

    def _collect(self) -> WeightedSamples:
        box, walkers = self._box, self._walkers
        chain = self._sampler.get_chain(discard=int(BURN_IN * self._sampler.iteration))
        steps, found = len(chain), chain_diagnostics(chain)
        reached = max(min(found["ess_bulk"], found["ess_tail"], found["ess_ensemble"]), 1.0)
        tau = walkers * steps / reached
        mixed = steps >= SHORTEST_CHAIN * tau and found["r_hat"] < WORST_R_HAT
        unmixed = f"The walkers have not mixed: {steps / tau:.0f} tau_int, R-hat {found['r_hat']:.2f}."
        weights = np.full(walkers * steps, 1 / (walkers * steps))
        return WeightedSamples(
            points=box.from_normal(chain.swapaxes(0, 1).reshape(-1, box.ndim)),
            weights=weights,
            deviations=group_deviations(weights, np.tile(np.arange(steps) * BLOCKS // steps, walkers)),
            names=box.names,
            n_eff=reached,
            n_eval=box.n_eval,
            converged=mixed,
            chains=walkers,
            diagnostics=found
            | {"tau_int": tau, "acceptance": float(self._sampler.acceptance_fraction.mean())},
            messages=() if mixed else (unmixed,),
        )
