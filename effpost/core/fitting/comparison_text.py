"""A comparison of backends as text."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from effpost.core.fitting.summary_text import as_table, measured, wrapped


def as_text(summary: Mapping[str, Any]) -> str:
    """The backends' answers, their errors, and what each needed to be accurate enough."""
    backends, yardstick, precision = summary["backends"], summary["yardstick"], summary["precision"]
    answers = [("", "Rp/R*", "68%", "N_eff", "N_eval", "tau", "seconds", "ln Z")]
    for name, s in {**backends, "fine grid": yardstick}.items():
        evidence = "" if s["ln_evidence"] is None else f"{s['ln_evidence']:.2f}"
        cost = (
            f"{s['n_eff']:,.0f}",
            f"{s['n_eval']:,}",
            f"{s['tau_int']:.1f}",
            f"{s['seconds']['inference']:.2f}",
        )
        answers.append((name, *measured(s["ror"])[:2], *cost, evidence))

    kinds = {"error": "against the fine grid", "mc_error": "reported", "draws_error": "paper's law for draws"}
    if summary["repeats"] > 1:
        kinds["scatter"] = f"scatter over {summary['repeats']} seeds"
    errors: list[tuple[str, ...]] = [("", "", "16%", "50%", "84%")]
    needs = [("", "N_eff", "N_eval", "seconds")]
    for name, s in backends.items():
        last, stage = s["convergence"][-1], s["cost"]
        for row, (kind, label) in enumerate(kinds.items()):
            errors.append(("" if row else name, label, *(f"{x:.3f}" for x in last[kind].values())))
        spent = stage and (f"{stage['n_eff']:,.0f}", f"{stage['n_eval']:,}", f"{stage['seconds']:.3f}")
        needs.append((name, *(spent or ("not reached", "", ""))))

    agreement = "agree with the fine grid within" if summary["agree"] else "DISAGREE by more than"
    cheapest = (
        f"Cheapest: {summary['cheapest']}."
        if summary["cheapest"]
        else "None was accurate enough; raise --n-eff."
    )
    return "\n\n".join(
        [
            as_table(answers),
            "Errors of the quantiles, in posterior widths\n" + as_table(errors),
            f"Cost of an error below {precision:g} widths\n" + as_table(needs),
            wrapped(f"The backends {agreement} their errors. {cheapest}"),
        ]
    )
