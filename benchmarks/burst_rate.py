"""Voc samples a second as the shutter opens, against PyMeasure's stock driver with its buffer, on the same twin.

Both are counted in bench time, which the twin spends as the 2400's data sheet says.
"""

import numpy as np
from pymeasure.instruments.keithley import Keithley2400

from benchmarks.line import Line
from pvlab.instruments import connect
from pvlab.simulation import simulated_bench


def measure(quick: bool) -> list[Line]:
    with simulated_bench() as simulated, connect(simulated.bench_file, notice=print) as bench:
        bench.smu.configure(four_wire=True, voltage_limit_v=2.0, current_limit_a=0.5)
        burst = bench.record_opening(1.0)
        ours = (len(burst.time_s) - 1) / float(burst.time_s[-1])

        resource, count = simulated.bench_file.smu.resource, len(burst.time_s)
        stock = Keithley2400(resource, visa_library="@py", read_termination="\n", write_termination="\n")
        try:
            stock.write("*RST;:SOUR:FUNC CURR;:SENS:FUNC:CONC OFF;:SENS:FUNC 'VOLT';:FORM:ELEM VOLT,TIME")
            stock.voltage_range, stock.voltage_nplc, stock.source_delay = 2, 0.01, 0
            stock.auto_zero_enabled = stock.display_enabled = False
            stock.source_enabled = True
            stock.config_buffer(count)
            stock.start_buffer()
            bench.clock.sleep(5.0)
            time_s = np.array(stock.values(":TRAC:DATA?"))[1::2]
        finally:
            stock.adapter.close()
    theirs = (len(time_s) - 1) / float(np.ptp(time_s))
    what = "Voc samples a second as the shutter opens"
    return [Line(what, f"{ours:.0f}/s", f"{theirs:.0f}/s, PyMeasure with its buffer", ours / theirs)]
