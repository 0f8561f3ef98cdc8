"""One cell in its place on the plate."""

from sim_instruments.cells import Cell
from sim_instruments.model.junction import Junction
from sim_instruments.model.open_circuit import OpenCircuit
from sim_instruments.settings import Settings


class Site:
    def __init__(self, cell: Cell, settings: Settings, contact_w_m2k: float) -> None:
        self.cell, self.contact_w_m2k = cell, contact_w_m2k
        self.junction = Junction(
            heat_capacity_j_m2k=cell.heat_capacity_j_m2k,
            glass_mm=cell.glass_mm if settings.glass_mm is None else settings.glass_mm,
            contact_w_m2k=contact_w_m2k,
            front_loss_w_m2k=settings.front_loss_w_m2k,
            room_c=settings.room_temperature_c,
            cover_mm=settings.cover_mm,
            backing_w_m2k=settings.backing_w_m2k,
            front_loss_rises=settings.front_loss_rises,
        )
        self.open_circuit = OpenCircuit(cell)
        self.is_contacted = True  # by its probes
        self.last_dark_c = settings.room_temperature_c
        self.caught_at_c: float | None = None  # as the light came on in its last burst of readings
        self.heat_w_m2 = 0.0

    def open_voltage(self, irradiance_w_m2: float) -> float:
        return self.cell.voltage(0.0, self.junction.temperature_c, irradiance_w_m2) if irradiance_w_m2 else 0.0

    def step(
        self, seconds: float, irradiance_w_m2: float, voltage: float, current: float, surface: tuple[float, float]
    ) -> None:
        """`current` is generated, and `surface` is the plate's temperature and rate as the step begins."""
        cell = self.cell
        self.heat_w_m2 = cell.absorptance * irradiance_w_m2 - voltage * current / (cell.area_cm2 * 1e-4)
        cell.advance(seconds, self.junction.temperature_c, irradiance_w_m2, voltage, current)
        self.junction.step(seconds, self.heat_w_m2, *surface)


class InParallel:
    """Cells that a switch has joined. It stands in for one cell, so each is at its own temperature."""

    def __init__(self, sites: list[Site]) -> None:
        self._sites = sites

    def current(self, voltage: float, _: float, irradiance_w_m2: float) -> float:
        return sum(site.cell.current(voltage, site.junction.temperature_c, irradiance_w_m2) for site in self._sites)

    def voltage(self, current: float, _: float, irradiance_w_m2: float) -> float:
        share = current / len(self._sites)
        own = [site.cell.voltage(share, site.junction.temperature_c, irradiance_w_m2) for site in self._sites]
        low, high = min(own), max(own)
        for _halving in range(24):
            middle = (low + high) / 2
            low, high = (middle, high) if self.current(middle, 0.0, irradiance_w_m2) > current else (low, middle)
        return (low + high) / 2
