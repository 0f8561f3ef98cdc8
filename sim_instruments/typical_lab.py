"""A whole bench, drawn from the sizes that its errors usually have."""

from random import Random
from typing import Any

# Any value in a range is as likely as another.
USUAL_RANGES = {
    "front_loss_w_m2k": (13.0, 18.0),  # from still air to a mild draught
    "contact_w_m2k": (300.0, 1000.0),
    "loose_contact_w_m2k": (100.0, 150.0),
    "room_temperature_c": (20.0, 26.0),
    "absorptance": (0.82, 0.98),
    "surface_shortfall": (0.002, 0.01),
    "plate_hunting_k": (0.02, 0.1),
    "plate_hunting_s": (45.0, 75.0),
    "sensor_lag_s": (0.0, 1.0),
    "lamp_ripple": (0.002, 0.005),
    "lamp_flicker": (0.001, 0.002),
}
# The standard deviations of errors that may have either sign.
USUAL_SPREADS = {"sensor_gain_error": 0.003, "sensor_offset_k": 0.2, "plate_unevenness": 0.004}
USUAL_CHOICES: dict[str, tuple[Any, ...]] = {
    "front_loss_rises": (True,),
    "lamp_settling": (-0.003, 0.003),
    "spectrum": ("xenon", "led"),
    "lamp_is_named": (False,),
    "mains_hz": (50.0, 60.0),
    "hum_mv": (0.3,),
    "hum_na": (50.0,),
    "shutter_bounce": (0.1,),
}


def typical_lab(seed: int) -> dict[str, Any]:
    """Values for `Settings`. Each has its own stream, so that a new key leaves the others as they are."""

    def random(key: str) -> Random:
        return Random(f"{seed}:lab:{key}")

    return (
        {key: random(key).uniform(*ends) for key, ends in USUAL_RANGES.items()}
        | {key: random(key).gauss(0.0, spread) for key, spread in USUAL_SPREADS.items()}
        | {key: random(key).choice(choices) for key, choices in USUAL_CHOICES.items()}
    )
