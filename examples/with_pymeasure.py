"""pvlab for a PyMeasure user. Everything here runs on the simulated bench.

python with_pymeasure.py           the drivers' properties, then a procedure in a Worker
python with_pymeasure.py window    the procedure in a ManagedWindow
"""

import sys

from pymeasure.experiment import Results, Worker, unique_filename

from pvlab.instruments import connect
from pvlab.procedures import PeakVocProcedure
from pvlab.simulation import simulated_bench


def use_the_drivers():
    # For a real bench, connect to pvlab.config.load_bench("bench.toml").
    with simulated_bench() as simulated, connect(simulated.bench_file, notice=print) as bench:
        smu, plate = bench.smu, bench.plate
        smu.compliance_current = 0.3
        smu.source_enabled = True
        plate.temperature_setpoint = 25
        bench.clock.sleep(30)
        bench.set_light(True)
        bench.clock.sleep(1)
        print(f"{plate.plate_temperature:.2f} °C: Voc {smu.voltage:.4f} V, Isc {smu.short_circuit_current:.4f} A")
        bench.make_safe()


def use_a_worker():
    procedure = PeakVocProcedure()
    procedure.temperatures = "20,35,50,65"  # for a real bench, also set bench_file
    rows = Results(procedure, unique_filename("."))
    worker = Worker(rows)
    worker.start()
    worker.join(timeout=24 * 3600)  # PyMeasure stops the run when this time is up
    print(rows.data[["Junction temperature (degC)", "Voc (V)", "Pmp (W)"]])
    power = procedure.results.devices[0].main_fit.coefficients["p_mp"]
    print(f"Pmp: {power.relative_ppm_per_k:.0f} ± {power.expanded_uncertainty_ppm_per_k:.0f} ppm/K")
    print("The whole run is in", procedure.saved_in)


def make_window():
    from pymeasure.display.windows import ManagedWindow

    window = ManagedWindow(
        procedure_class=PeakVocProcedure,
        inputs=["bench_file", "recipe_file", "run_file", "sample", "temperatures"],
        displays=["sample", "temperatures"],
        x_axis="Junction temperature (degC)",
        y_axis="Voc (V)",
    )
    window.manager.port = None  # or PyMeasure offers the data to the whole network
    window.directory = "."
    return window


if __name__ == "__main__":
    if sys.argv[1:] == ["window"]:
        from PySide6.QtWidgets import QApplication

        application = QApplication([])
        window = make_window()
        window.show()
        application.exec()
    else:
        use_the_drivers()
        use_a_worker()
