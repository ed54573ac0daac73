"""From a light curve to its fold: a noise model for each band, and a search where the times are uncertain."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from effpost.core.arrays import Floats, Ints
from effpost.core.errors import InputError
from effpost.core.fold.blocks import Blocks
from effpost.core.fold.fold import fold_bands
from effpost.core.fold.folded import FoldedTransit
from effpost.core.fold.windows import Windows
from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.noise.model import NoiseModel, estimate_noise
from effpost.core.timing.prior import TimingPrior
from effpost.core.timing.search import UncertainTimes, all_cells, first_grid, possible_spans, search
from effpost.core.warnings import CodedWarning, coded

# In durations. Where the prior lets a transit stray further than this, masking all of it would hide the
# noise, so a coarse search comes first.
WIDEST_MASK = 3.0
COARSE_CADENCES, USUAL_CADENCES = 10, 60  # in one transit; ten lose under 5% of its SNR²
_MOST_ENTRIES = 2_000_000  # of the windows' M, which is stored with the result: 16 MB
_BINNING_SLACK = 1.5  # the noise model bins by whole factors, and so keeps up to twice the cadences asked for
_MASKED_SIGMAS = 3.0  # of the timing scatter; the noise model protects a transit beyond that, too
_MASKED_SHARE = 0.9  # of the coarse search's trials


@dataclass(frozen=True, eq=False)
class Fold:
    """A fold with each band's blocks, which are all cut at the same times."""

    folded: FoldedTransit
    blocks: tuple[Blocks, ...]
    warnings: tuple[CodedWarning, ...]

    def resampled(self, step: float, half_width: float) -> Fold:
        """The same on other cells. Both are in days."""
        folded = fold_bands(
            self.blocks, step=step, half_width=half_width, epoch_window=self.folded.epoch_window
        )
        return replace(self, folded=replace(folded, period=self.folded.period, times=self.folded.times))

    def at(self, epoch: float, times: Floats, number: Ints) -> Fold:
        """The same with uncertain transits put at these `times`, in days from the `epoch`."""
        assert self.folded.times is not None
        moved = replace(self.folded, times=replace(self.folded.times, folded_at=times))
        blocks = tuple(band.cut(epoch + times, number=number) for band in self.blocks)
        return Fold(moved, blocks, self.warnings).resampled(moved.step, moved.half_width)


class Folder:
    """Folds one target, as widely as it is asked to.

    Parameters
    ----------
    curve : LightCurve
    ephemeris, siblings
        In the curve's time system.
    noise : str or callable
        As for `effpost.fit`, or a function of a curve, an ephemeris and a half-width that gives a
        `NoiseModel`.
    scatter : float or None
        Of the transit times, in days; None if it is to be fitted.
    """

    def __init__(
        self,
        curve: LightCurve,
        ephemeris: Ephemeris,
        siblings: Sequence[Ephemeris],
        noise: str | Callable[..., NoiseModel],
        scatter: float | None,
    ) -> None:
        self._bands, self._siblings, self._noise = curve.by_band(), siblings, noise
        self._ephemeris, self._duration = ephemeris, ephemeris.duration / 24
        self._prior = TimingPrior.of(ephemeris, curve.time, scatter)
        self._coarse: tuple[Blocks, ...] = ()

    def __call__(self, half_width: float | None, epoch_window: float, step: float | None = None) -> Fold:
        """`half_width` is in days from the given epoch, so it includes `epoch_window`; so are the others."""
        half_width = epoch_window + self._duration if half_width is None else half_width
        if self._prior.is_exact:
            blocks, warnings = self._blocks(self._ephemeris, half_width)
            return Fold(fold_bands(blocks, step=step, epoch_window=epoch_window), blocks, warnings)

        prior = self._prior.widened(epoch_window)
        # The fold is centred on the transits, so it needs no more room than a well-known epoch does.
        half_length = half_width - self._ephemeris.epoch_window + self._ephemeris.least_epoch_window
        half_length = min(max(half_length, self._duration / 2), prior.shortest / 2)
        guide, stray, coarse = self._locate(prior, half_length)
        cells, duration = (coarse.cells, coarse.duration) if coarse else (None, self._duration)
        spans = possible_spans(cells or all_cells(prior, self._duration), prior, half_length)
        mask = max(stray + _MASKED_SIGMAS * prior.most_scatter, epoch_window) + half_width - epoch_window
        cadences = self._affordable_cadences(spans, half_length)
        blocks, warnings = self._blocks(guide, mask, cadences, spans)
        times, found = search(self._windows(blocks, spans, half_length), prior, duration, half_length, cells)
        offset, period = prior.ephemerides(found.best)
        number = np.rint((times.folded_at - offset) / period).astype(np.int64)
        blocks = tuple(
            band.cut(self._ephemeris.epoch + times.folded_at, half_length, number) for band in blocks
        )
        folded = fold_bands(blocks, step=step, epoch_window=epoch_window)
        return Fold(replace(folded, period=prior.period, times=times), blocks, warnings)

    def _locate(
        self, prior: TimingPrior, half_length: float
    ) -> tuple[Ephemeris, float, UncertainTimes | None]:
        """An ephemeris to mask by, how many days transits may stray from it, and any coarse search."""
        given, duration, stray = self._ephemeris, self._duration, prior.epoch_window + prior.drift
        first_grid(prior, duration)  # refuses too wide a range before any work is done
        if stray < WIDEST_MASK * duration and not prior.one_transit:
            return given, stray, None
        linear = replace(given, period_range=None, period_error=0.0)
        if prior.one_transit:
            linear, stray = replace(linear, period=4 * prior.lever), math.inf
        spans = np.array([[prior.first - 1, prior.last + 1]])
        self._coarse = self._coarse or self._blocks(linear, stray + half_length, COARSE_CADENCES, spans)[0]
        times, found = search(self._windows(self._coarse, spans, half_length), prior, duration, half_length)
        offset, period = (float(x[0]) for x in prior.ephemerides(found.best))
        trials = times.trials.times
        apart = abs((trials - offset + period / 2) % period - period / 2)
        apart = np.where(times.windows.distance(trials) < duration / 4, apart, 0).max(axis=1)
        stray = min(float(np.quantile(apart, _MASKED_SHARE)), WIDEST_MASK * duration)
        guide = replace(linear, period=period, epoch=given.epoch + offset, epoch_error=0.0)
        return guide, stray + given.least_epoch_window, times

    def _blocks(
        self,
        ephemeris: Ephemeris,
        half_width: float,
        cadences: int = USUAL_CADENCES,
        spans: Floats | None = None,
    ) -> tuple[tuple[Blocks, ...], tuple[CodedWarning, ...]]:
        """The blocks of every band with data near a transit, or within `spans` of days from the epoch."""
        half_width = min(half_width, ephemeris.period / 2)
        near = max(half_width - self._duration, self._duration / 2)
        blocks, warnings, left_out = [], [], []
        for name, curve in self._bands.items():
            width = half_width
            if (len(self._bands) > 1 or spans is not None) and abs(
                ephemeris.phase(curve.time)[1]
            ).min() > near:
                if spans is None or not _inside(curve.time - self._ephemeris.epoch, spans).any():
                    left_out.append(name)
                    continue
                width = ephemeris.period / 2  # it holds none of these transits, but can rule others out
            model = self._model(name, ephemeris, width, cadences)
            blocks.append(Blocks.of(model, name, curve.bandpasses[0]).cut(half_width=half_width))
            warnings += [self._in_band(name, w) for w in coded([*model.warnings, _dip_warning(model)])]
        if not blocks:
            self._model(left_out[0], ephemeris, half_width, cadences)  # says how far the nearest transit is
            raise InputError(
                "no transit falls in the data; check --period, --epoch and the epoch's time system"
            )
        if left_out:
            text = f"No transit falls in the data of {', '.join(left_out)}, which was left out."
            warnings.append(CodedWarning("fold", "band_left_out", text))
        number = np.arange(min(b.number[0] for b in blocks), max(b.number[-1] for b in blocks) + 1)
        return tuple(b.cut(ephemeris.midtimes(number), number=number) for b in blocks), tuple(warnings)

    def _model(self, band: str, ephemeris: Ephemeris, half_width: float, cadences: int) -> NoiseModel:
        curve = self._bands[band]
        if callable(self._noise):
            return self._noise(curve, ephemeris, half_width)
        try:
            return estimate_noise(
                curve,
                ephemeris,
                siblings=self._siblings,
                noise=self._noise,
                half_width=half_width,
                cadences_per_transit=cadences,
            )
        except InputError as error:
            raise InputError(f"band {band}: {error}" if len(self._bands) > 1 else str(error)) from None

    def _in_band(self, band: str, warning: CodedWarning) -> CodedWarning:
        return warning.in_bands(band) if len(self._bands) > 1 else warning

    def _windows(self, blocks: Sequence[Blocks], spans: Floats, half_length: float) -> Windows:
        epoch = self._ephemeris.epoch
        runs = [
            (i, *run) for i, band in enumerate(blocks) for run in band.runs(epoch, spans, 2 * half_length)
        ]
        if not runs:
            raise InputError("no transit falls in the usable data; check --period and --epoch")
        return Windows.join(runs)

    def _affordable_cadences(self, spans: Floats, half_length: float) -> int:
        """How many cadences a transit can have without the windows growing too large."""
        days = sum(c.exposure @ _inside(c.time - self._ephemeris.epoch, spans) for c in self._bands.values())
        most = self._duration * math.sqrt(_MOST_ENTRIES / max(2 * half_length * days, 1e-9)) / _BINNING_SLACK
        return int(np.clip(most, COARSE_CADENCES, USUAL_CADENCES))


def _inside(time: Floats, spans: Floats) -> Ints:
    return spans.ravel().searchsorted(time) % 2


def _dip_warning(noise: NoiseModel) -> CodedWarning | None:
    if not noise.dips:
        return None
    time, depth = max(noise.dips, key=lambda dip: dip[1])[:2]
    return CodedWarning(
        "noise",
        "unlisted_dips",
        f"Deep dips away from the listed transits were masked: {len(noise.dips)}, the deepest "
        f"{1e6 * depth:.0f} ppm at time {time:.2f}. Check the ephemeris, and list any other planet as a "
        "sibling, since a dip that overlaps a transit cannot be masked.",
    )
