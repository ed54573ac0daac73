"""The likelihood that users hold: one to sample, and to rebuild the posterior from."""

from __future__ import annotations

from numpy.typing import ArrayLike

from effpost.core.likelihood.marginal import MarginalLikelihood
from effpost.core.posterior.posterior import Posterior
from effpost.core.posterior.rebuild import rebuild
from effpost.core.sampling import WeightedSamples


class EffectiveLikelihood(MarginalLikelihood):
    """The likelihood of a template η, with λ integrated analytically and the epoch summed (Eq. 2).

    A point is ln T (T in days), a stretched impact parameter, and quantiles between 0 and 1 of the
    priors: two of the limb darkening's, two of the orbit's if the transit is strong enough to show it, and
    one of the dilution's if that is uncertain. Every method takes one point or an (n, ndim) array of them.
    The prior is normalised inside `bounds` and the likelihood carries the rest: the evidence is the ratio to
    "no transit".

    Parameters
    ----------
    folded : FoldedTransit
    prior : TemplatePrior
        If it names no mission, it takes the fold's bandpass.
    margin : float
        Durations and epochs whose log posterior is this far below the best are dropped.

    Attributes
    ----------
    names : tuple of str
        The columns of a point.
    ndim : int
    bounds : (ndim, 2) array
        They cover the durations that can hold the posterior.
    n_eval : int
        Templates evaluated so far, those of the set-up and of `rebuild` included.

    Examples
    --------
    >>> emcee.EnsembleSampler(32, likelihood.ndim, likelihood.log_posterior, vectorize=True)  # doctest: +SKIP
    >>> dynesty.NestedSampler(likelihood, likelihood.prior_transform, likelihood.ndim)  # doctest: +SKIP
    """

    def rebuild(
        self,
        samples: WeightedSamples | ArrayLike,
        weights: ArrayLike | None = None,
        *,
        linear: bool = False,
        seed: int = 0,
    ) -> Posterior:
        """Restore λ, the epoch, the star and the orbit to a sample of this likelihood's posterior.

        Parameters
        ----------
        samples : WeightedSamples or (n, ndim) array
        weights : (n,) array, optional
            Posterior weights for an array of points; equal by default. The likelihood is not applied again.
        linear : bool
            Skip the exact correction.
        seed : int
            For the equal-weight draws.

        Returns
        -------
        Posterior
        """
        return rebuild(self, samples, weights, linear, seed)
