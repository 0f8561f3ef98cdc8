"""Voc samples a second as the shutter opens, against polling PyMeasure's stock driver on the same twin.

Both are counted in bench time, which the twin spends as the 2400's data sheet says.
"""

from collections.abc import Callable

from pymeasure.instruments.keithley import Keithley2400

from benchmarks.line import Line
from pvlab.instruments import connect
from pvlab.simulation import simulated_bench


def measure(quick: bool) -> list[Line]:
    with simulated_bench() as simulated, connect(simulated.bench_file, notice=print) as bench:
        bench.smu.configure(four_wire=True, voltage_limit_v=2.0, current_limit_a=0.5)
        burst = bench.record_opening(1.0)
        ours = (len(burst.time_s) - 1) / float(burst.time_s[-1])

        def rate(read: Callable[[], object]) -> float:
            count, began_s = 10 if quick else 50, bench.clock.now()
            for _ in range(count):
                read()
            return count / (bench.clock.now() - began_s)

        resource = simulated.bench_file.smu.resource
        stock = Keithley2400(resource, visa_library="@py", read_termination="\n", write_termination="\n")
        try:
            stock.write("*RST;:SOUR:FUNC CURR;:OUTP ON")
            polled = rate(lambda: stock.voltage)
            # The most that polling can give: bare :READ? queries with every delay switched off.
            stock.write(":SENS:VOLT:NPLC 0.01;:SYST:AZER OFF;:SOUR:DEL 0;:FORM:ELEM VOLT")
            tuned = rate(lambda: stock.ask(":READ?"))
        finally:
            stock.adapter.close()
    what = "Voc samples a second as the shutter opens"
    return [
        Line(what, f"{ours:.0f}/s", f"{polled:.1f}/s, PyMeasure's .voltage", ours / polled, at_least=10),
        Line(what, f"{ours:.0f}/s", f"{tuned:.0f}/s, hand-tuned :READ?", ours / tuned),
    ]
