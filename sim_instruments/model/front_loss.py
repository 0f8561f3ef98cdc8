"""Heat that the sample's face gives to the room: by radiation, by rising air, and to a draught."""

from pvlab.physics._constants import kelvin

STATED_AT_C = 70.0
RADIATION_W_M2K4 = 0.85 * 5.670e-8  # glass and textured silicon are nearly black to heat
STILL_AIR_W_M2K = 6.7  # over a small, level face at 70 °C. It goes as the fourth root of the warmth


def rising_loss_w_m2k(stated_w_m2k: float, face_c: float, room_c: float) -> float:
    """The loss at `face_c`, given that at 70 °C."""

    def radiation(temperature_c: float) -> float:
        face_k, room_k = kelvin(temperature_c), kelvin(room_c)
        return RADIATION_W_M2K4 * (face_k**2 + room_k**2) * (face_k + room_k)

    in_still_air = radiation(STATED_AT_C) + STILL_AIR_W_M2K
    warmth = abs(face_c - room_c) / max(abs(STATED_AT_C - room_c), 1.0)
    here = radiation(face_c) + STILL_AIR_W_M2K * warmth**0.25
    return float(here * min(1.0, stated_w_m2k / in_still_air) + max(0.0, stated_w_m2k - in_still_air))
