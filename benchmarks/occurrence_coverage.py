"""How often the 68% intervals of `effpost.occurrence` cover the truth, in simulated surveys."""

import argparse
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

import effpost
from effpost.validation.simulator.survey import PERIODS, RADII, SURVEY_STARS, ToySurvey

NAMES = ("rate", "alpha", "beta")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--surveys", type=int, default=100)
    parser.add_argument("--stars", type=int, default=SURVEY_STARS)
    parser.add_argument("--draws", type=int, default=1024, help="for each planet")
    parser.add_argument("--cliff", action="store_true", help="another law beyond the domain")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    survey = ToySurvey(stars=options.stars, cliff=options.cliff)
    completeness = effpost.read_completeness(survey.completeness(), survey.stars)

    offsets, covered, sizes, codes = {}, {}, [], []
    for number in range(options.surveys):
        table = survey.draws(np.random.default_rng([options.seed, number]), options.draws)
        candidates = effpost.read_candidates(table)
        sizes.append(len(candidates))
        for label in ("posteriors", "point radii"):
            found = effpost.occurrence(
                candidates,
                completeness,
                period_range=PERIODS,
                radius_range=RADII,
                point_radii=label != "posteriors",
            )
            codes += [f"{label}: {warning.code}" for warning in found.warnings]
            for name in NAMES:
                posterior, truth = found.marginal(name), getattr(survey, name)
                covered.setdefault((label, name), []).append(0.16 < posterior.cdf(truth) < 0.84)
                offsets.setdefault((label, name), []).append(
                    (posterior.quantile(0.5) - truth) / posterior.width
                )

    print(f"{options.surveys} surveys of {np.mean(sizes):.0f} planets on average")
    for key, offset in offsets.items():
        print(
            f"{key[0]:12} {key[1]:6} covered {np.mean(covered[key]):4.0%}; "
            f"the median is off by {np.mean(offset):+.2f} ± {np.std(offset):.2f} widths"
        )
    print("Warnings:", {code: codes.count(code) for code in set(codes)})


if __name__ == "__main__":
    main()
