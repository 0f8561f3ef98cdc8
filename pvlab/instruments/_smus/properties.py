"""An SMU's everyday settings as PyMeasure properties. Each goes through the driver's limits and read-back."""

import numpy as np
from pymeasure.instruments.validators import strict_discrete_set

from pvlab.instruments._smus.base import SourceMeterDriver

_FIRST_LIMIT_V, _FIRST_LIMIT_A = 2.0, 0.1  # until they are set: enough for one small cell


# Not on the base class, where a lab's driver may have attributes of these names.
class BuiltInSourceMeter(SourceMeterDriver):
    """The properties of every built-in SMU. Setting a limit or the wires switches the output off."""

    @property
    def voltage(self) -> float:
        """Measure the open-circuit voltage [V]. The output must be on."""
        return self.read_voltage()

    @property
    def short_circuit_current(self) -> float:
        """Measure the current at 0 V [A], negative for a lit cell, and NaN at the limit. The output must be on."""
        self._require_open_circuit()
        readings = self.sweep(np.zeros(1), nplc=1.0, delay_s=0.01)
        return np.nan if readings.in_compliance.any() else float(readings.current[0])

    @property
    def source_enabled(self) -> bool:
        """Control whether the output is on, at open circuit. A limit must be set first."""
        return self.is_live()

    @source_enabled.setter
    def source_enabled(self, on: bool) -> None:
        (self.open_circuit if strict_discrete_set(on, (True, False)) else self.make_safe)()

    @property
    def compliance_voltage(self) -> float:
        """Control the voltage limit [V]: above 0, and within the model's range."""
        return self.voltage_limit_v

    @compliance_voltage.setter
    def compliance_voltage(self, limit_v: float) -> None:
        self._change(self.four_wire, limit_v, self.current_limit_a or _FIRST_LIMIT_A)

    @property
    def compliance_current(self) -> float:
        """Control the current limit [A]: above 0, and within the model's range."""
        return self.current_limit_a

    @compliance_current.setter
    def compliance_current(self, limit_a: float) -> None:
        self._change(self.four_wire, self.voltage_limit_v or _FIRST_LIMIT_V, limit_a)

    @property
    def wires(self) -> int:
        """Control the number of wires that sense the voltage: 2 or 4."""
        return 4 if self.four_wire else 2

    @wires.setter
    def wires(self, count: int) -> None:
        four_wire = strict_discrete_set(count, (2, 4)) == 4
        self._change(four_wire, self.voltage_limit_v or _FIRST_LIMIT_V, self.current_limit_a or _FIRST_LIMIT_A)

    def _change(self, four_wire: bool, limit_v: float, limit_a: float) -> None:
        self.configure(four_wire=four_wire, voltage_limit_v=limit_v, current_limit_a=limit_a)
