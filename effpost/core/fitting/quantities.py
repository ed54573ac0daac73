"""The quantities that a result reports, in the order of its tables."""

from typing import NamedTuple


class Quantity(NamedTuple):
    """How a quantity is named in a terminal and in LaTeX."""

    label: str
    unit: str
    latex: str

    def __str__(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


QUANTITIES = {
    "ror": Quantity("Rp/R*", "", r"$R_p/R_\star$"),
    "radius_earth": Quantity("Rp", "Earth radii", r"$R_p$ ($R_\oplus$)"),
    "depth_ppm": Quantity("depth", "ppm", r"$\delta$ (ppm)"),
    "impact": Quantity("impact parameter", "", "$b$"),
    "inclination": Quantity("inclination", "deg", "$i$ (deg)"),
    "total_duration_hours": Quantity("duration T14", "h", "$T_{14}$ (h)"),
    "semi_major_axis": Quantity("a/R*", "", r"$a/R_\star$"),
    "semi_major_axis_au": Quantity("a", "au", "$a$ (au)"),
    "insolation": Quantity("insolation", "Earth", r"$S$ ($S_\oplus$)"),
    "equilibrium_temperature": Quantity("Teq", "K", r"$T_\mathrm{eq}$ (K)"),
    "eccentricity": Quantity("eccentricity", "", "$e$"),
    "circular_density": Quantity("circular density", "Sun", r"$\rho_\mathrm{circ}$ ($\rho_\odot$)"),
    "period": Quantity("period", "d", "$P$ (d)"),
    "epoch": Quantity("epoch", "d", "$t_0$ (d)"),
    "timing_scatter_minutes": Quantity("timing scatter", "min", r"$\sigma_t$ (min)"),
}
SIZES = ("ror", "radius_earth", "depth_ppm")  # without a detection, these are upper limits
