"""The junction's temperature: a ladder of heat capacities between the room and the plate.

A wafer is one node. Glass under the cell adds layers that thicken with depth, so that the surface
rises as the square root of time at first. A module's cover adds such layers above it.
Each mode of the ladder is stepped exactly.
"""

import math

import numpy as np

from sim_instruments.model.front_loss import rising_loss_w_m2k

GLASS_CONDUCTIVITY_W_MK = 1.0
GLASS_HEAT_CAPACITY_J_M3K = 2500.0 * 800.0
GLASS_LAYERS = 9
LAYER_GROWTH = 1.8


class Junction:
    def __init__(
        self,
        *,
        heat_capacity_j_m2k: float,
        glass_mm: float,
        contact_w_m2k: float,
        front_loss_w_m2k: float,
        room_c: float,
        cover_mm: float = 0.0,
        backing_w_m2k: float | None = None,
        front_loss_rises: bool = False,
    ) -> None:
        above_m, below_m = _layers_m(cover_mm)[::-1], _layers_m(glass_mm)
        thickness_m, self._cell_node = np.r_[above_m, below_m], len(above_m)
        # Nodes sit on the layers' faces, and each takes half of the layers beside it.
        capacity = np.zeros(len(thickness_m) + 1)
        capacity[self._cell_node] = heat_capacity_j_m2k
        capacity[:-1] += GLASS_HEAT_CAPACITY_J_M3K * thickness_m / 2
        capacity[1:] += GLASS_HEAT_CAPACITY_J_M3K * thickness_m / 2
        self._scale = capacity**-0.5
        self._between = GLASS_CONDUCTIVITY_W_MK / thickness_m
        self._front_loss, self._room_c = front_loss_w_m2k, room_c
        self._backing_w_m2k, self._loss_rises = backing_w_m2k, front_loss_rises
        self._shapes = np.eye(len(capacity))
        self._amplitudes = [room_c] * len(capacity)
        self.temperature_c = self._face_c = room_c
        self.set_contact(contact_w_m2k)

    def set_contact(self, contact_w_m2k: float) -> None:
        """Change the conductance to the plate, keeping every node's temperature."""
        if self._backing_w_m2k:
            contact_w_m2k = 1 / (1 / contact_w_m2k + 1 / self._backing_w_m2k)
        nodes_c = self._shapes @ self._amplitudes
        diagonal = np.r_[self._front_loss, self._between] + np.r_[self._between, contact_w_m2k]
        conductance = np.diag(diagonal) - np.diag(self._between, 1) - np.diag(self._between, -1)
        rates, vectors = np.linalg.eigh(conductance * np.outer(self._scale, self._scale))
        self._shapes = shapes = vectors * self._scale[:, None]
        self._amplitudes = (vectors.T @ (nodes_c / self._scale)).tolist()
        self._modes = np.c_[rates, shapes[0], shapes[self._cell_node], shapes[-1] * contact_w_m2k].tolist()

    def step(self, seconds: float, heat_w_m2: float, plate_c: float, plate_rate_k_s: float) -> None:
        """Advance under steady heat, while the plate ramps from `plate_c`."""
        room_w_m2 = self._front_loss * self._room_c
        if self._loss_rises:  # the ladder holds the stated loss, so the difference comes as heat
            loss_w_m2k = rising_loss_w_m2k(self._front_loss, self._face_c, self._room_c)
            room_w_m2 += (self._front_loss - loss_w_m2k) * (self._face_c - self._room_c)
        amplitudes, face_c, cell_c = self._amplitudes, 0.0, 0.0
        for index, (rate, front, cell, back) in enumerate(self._modes):
            slope = back * plate_rate_k_s / rate
            forced = (cell * heat_w_m2 + front * room_w_m2 + back * plate_c - slope) / rate
            free = (amplitudes[index] - forced) * math.exp(-rate * seconds)
            amplitudes[index] = amplitude = forced + slope * seconds + free
            face_c += front * amplitude
            cell_c += cell * amplitude
        self.temperature_c, self._face_c = cell_c, face_c


def _layers_m(glass_mm: float) -> np.ndarray:
    """The thinnest is next to the cell."""
    shares = LAYER_GROWTH ** np.arange(GLASS_LAYERS if glass_mm > 0 else 0)
    return glass_mm * 1e-3 * shares / (shares.sum() or 1.0)
