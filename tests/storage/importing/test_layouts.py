"""Files in the kinds of layout that instruments, programs and people produce. All hold the same cell."""

import json

import numpy as np
import openpyxl
import pytest

from benchmarks.reading import load_dataset
from tests.storage.importing.samples import VOLTS, amperes, assert_is_sample, codes_in, curves_in, lines, write


def commas(text):
    return text.replace(".", ",")


def across(name, values, separator=","):
    return separator.join([name, *(f"{value:.8g}" for value in values)]) + "\n"


LVM = (
    "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nDecimal_Separator\t,\nX_Columns\tOne\n"
    "***End_of_Header***\t\n\t\nChannels\t2\t\t\nSamples\t41\t41\t\n{units}X_Dimension\tTime\tTime\t\n"
    "X0\t0,0E+0\t0,0E+0\t\nDelta_X\t1,000000\t1,000000\t\n***End_of_Header***\t\t\t\nX_Value\t{names}\tComment\n"
)

# Each states its units, so none may warn.
ONE_CURVE = {
    "plain": "Voltage (V),Current (A)\n" + lines("{v},{i}"),
    "current first": "I [mA]\tU [mV]\n" + lines("{ma}\t{mv}"),
    "capitals": "VOLTAGE (MV),CURRENT (MA)\n" + lines("{mv},{ma}"),
    "snake case": "voltage_v,current_ma,power_mw\n" + lines("{v},{ma},{p}"),
    "camel case": "VoltageV,CurrentmA\n" + lines("{v},{ma}"),
    "slash": "U / V;I / mA\n" + commas(lines("{v};{ma}")),
    "comma before unit": "Voltage,V\tCurrent,A\n" + lines("{v}\t{i}"),
    "german": "Spannung in V;Stromstärke in µA\n" + commas(lines("{v};{ua}")),
    "french": "Tension (V);Densité de courant (mA.cm-2)\n" + commas(lines("{v};{j}")),
    "spanish": "Voltaje [V];Corriente [A];Potencia [W]\n" + commas(lines("{v};{i};{p}")),
    "chinese": "电压(V),电流(A)\n" + lines("{v},{i}"),
    "raised digits": "V (V)\tJ (mA cm⁻²)\n" + lines("{v}\t{j}"),
    "typeset": "$V$ (V),$J$ (mA cm$^{-2}$)\n" + lines("{v},{j}"),
    "units row": "Voltage\tCurrent\nmV\tmA\n" + lines("{mv}\t{ma}"),
    "units row and comments": "Voltage\tCurrent\nV\tmA\n\tfirst try\n" + lines("{v}\t{ma}"),
    "commented names": "# a test\n# Voltage (V)  Current (mA)\n" + lines("{v} {ma}"),
    "commented names, single spaces": "# V (V) I (mA)\n" + lines("  {v}   {ma}"),
    "commented names with commas": "% voltage [V], current [mA]\n" + lines("{v}\t{ma}"),
    "comment mark in its own cell": "#\tV (V)\tI (mA)\n" + lines("{v}\t{ma}"),
    "numbered rows": "#\tV (V)\tI (mA)\n" + lines("{n}\t{v}\t{ma}"),
    "names with spaces": "Index Voltage (V) Current density (mA/cm2)\n" + lines("{n} {v} {j}"),
    "spaced units row": "Voltage   Current\n(V)   (mA)\n-------   -------\n" + lines("{v}   {ma}"),
    "padded with tabs": "V (V)\t\tI (A)\n" + lines("{v}\t{i}"),
    "unnamed row numbers": '"V (V)","I (A)"\n' + lines('"{n}",{v},{i}'),
    "blank name over row numbers": ",V (V),I (A)\n" + lines("{n},{v},{i}"),
    "empty first column": "\n\n,,V (V),I (A),\n" + lines(",,{v},{i},"),
    "blank between rows": "V (V),I (A)\n" + lines("{v},{i}\n"),
    "quoted decimal commas": "V (V),I (A)\n" + commas(lines('"{v}"|"{i}"')).replace("|", ","),
    "whole lines quoted": '"V (V),I (A)"\n' + lines('"{v},{i}"'),
    "name over two lines": '"Voltage\n(V)","Current\n(mA)"\n' + lines("{v},{ma}"),
    "declared separator": "sep=;\nV (V);I (A)\n" + lines("{v};{i}"),
    "bars": "| V (V) | I (A) |\n|---|---|\n" + lines("| {v} | {i} |"),
    "units in cells": "Voltage,Current\n" + lines("{v} V,{ma} mA"),
    "typeset minus": "V (V),I (A)\n" + lines("{v},{i}").replace("-", "−"),
    "timestamps first": "Time,V (V),I (A)\n" + lines("2024-03-01 10:00:{n:02d},{v},{i}"),
    "decoys": "t (s),V set (V),Monitor current (A),V meas (V),I limit (A),I (A),Std dev I (A),|I| (A),R (Ohm)\n"
    + lines("{s},{set_v},0.012,{v},1,{i},0.0001,0.1,5"),
    "both current and density": "V (V),J (mA/cm2),I (mA)\n" + lines("{v},{j},{ma}"),
    "sample counter": "Sample,V (V),I (A)\n" + lines("{n},{v},{i}"),
    "reversed leads": "V (V),I (A)\n" + lines("{minus_v},{smu}"),
    "remark inside the sweep": "V (V),I (A)\n" + lines("{v},{i}").replace("\n0.35,", "\n# range change\n0.35,"),
    "header on each page": "V (V),I (A)\n" + lines("{v},{i}").replace("\n0.35,", "\n\nV (V),I (A)\n0.35,"),
    "sorted as text": "V (V),I (A)\n" + "".join(sorted(lines("{v},{i}").splitlines(True), key=lambda line: line[::-1])),
    "statistics below": '"Index","SMU-1 Time (s)","SMU-1 Voltage (V)","SMU-1 Current (A)"\n'
    + lines('"{n}","{s}","{v}","{smu}"')
    + '"Min","0","-0.05","-0.14"\n"Max","5.2","0.75","3.1"\n"Mean","2.6","0.35","0.1"\n"StdDev","1","0.2","0.3"\n'
    '"CV","1","0.7","3"\n',
    "source meter buffer": "Style,Standard\nAppend Mode,1\nCapacity,100000\nCount,41\nBase Time Seconds,1700000000\n"
    "Reading,Unit,Range Digits,Disp Digits,Math,Terminal,Origin,Value,Unit,Digits,Output,"
    "Sense,Source Limit,Date,Fractional Seconds\n"
    + lines("{smu},Amp DC,1.000000,5.5,F,Front,Main,{v},Volt DC,2.0,T,4W,F,03/01/2024,{s}"),
    "procedure results": "#Procedure: <__main__.Sweep>\n#Parameters:\n#\tMaximum Voltage: 0.75 V\n"
    "#\tCompliance Current: 1 A\n"
    "#Data:\nVoltage (V),Current (A),Power (W)\n" + lines("{v},{smu},{p}"),
    "measurement file": LVM.format(units="Y_Unit_Label\tVolts\tAmps\t\n", names="Untitled\tUntitled 1")
    + commas(lines("{s}\t{v}\t{smu}")),
    "potentiostat, slashes": "Nb header lines : 4\nEwe ctrl range : min = -10,00 V, max = 10,00 V\n"
    "Electrode surface area : 0,001 cm²\n"
    "mode\ttime/s\tcontrol/V\tEwe/V\t<I>/mA\tcycle number\tP/W\n"
    + commas(lines("2\t{s}\t{set_v}\t{v}\t{ma}\t1.000\t{p}")),
    "potentiostat, tagged": "EXPLAIN\nTAG\tCV\nVINIT\tPOTEN\t-5.0E-002\tF\tInitial E (V)\nCURVE1\tTABLE\n"
    "\tPt\tT\tVf\tIm\tVu\tSig\tOver\n\t#\ts\tV vs. Ref.\tA\tV\tV\tbits\n"
    + lines("\t{n}\t{s}\t{v}\t{smu}\t0.0\t{set_v}\t......"),
    "potentiostat, electrodes": "Potential applied (V);Time (s);WE(1).Current (A);WE(1).Potential (V);Index\n"
    + lines("{set_v};{s};{smu};{v};{n}"),
    "parameter analyser": "SetupTitle, I/V Sweep\nDimension1, 41, 41\nDataName, V1, I1\nDataUnit, V, A\n"
    + lines("DataValue, {v}, {smu}"),
    "curve tracer": "Report Date,1/2/2024\nIrradiance (W/m^2),1000\nIV Measurements:\nVOLTS,AMPS,WATTS\n"
    + lines("{v},{i},{p}"),
    "padded with zeros": "V (V),I (A)\n0,0\n" + lines("{v},{i}") + "0,0\n" * 9,
    "monitor channel": "SMU-1 Voltage (V),SMU-1 Current (A),SMU-2 Voltage (V),SMU-2 Current (A)\n"
    + lines("{v},{i},0,0.001"),
    "legend": "Column 1: Voltage [mV]\nColumn 2: Current [mA]\n\n" + lines("{mv} {ma}"),
    "units stated above": "Voltage unit: mV\nCurrent unit: mA\nVoltage,Current\n" + lines("{mv},{ma}"),
    "table of units": "Column,Units,dtype\nVoltage,V,float\nCurrent,mA,float\n\nVoltage,Current\n" + lines("{v},{ma}"),
    "unit from the stated result": "Jsc (mA/cm2)\t-35.0\n\nVoltage\tCurrent1\n" + lines("{v}\t{j}"),
    "on its side": across("Voltage (V)", VOLTS) + across("Current (A)", amperes()),
    "json arrays": json.dumps(
        {"units": {"voltage": "V", "current": "A"}, "voltage": list(VOLTS), "current": list(amperes())}
    ),
    "json records": json.dumps([{"V (V)": v, "I (A)": i} for v, i in zip(VOLTS, amperes(), strict=True)]),
    "json rows": json.dumps({"columns": ["V (V)", "I (A)"], "data": np.column_stack([VOLTS, amperes()]).tolist()}),
}

NO_UNITS = {
    "symbols": "V,I\n" + lines("{v},{i}"),
    "density": "V J\n" + lines("{v} {j}"),
    "no names": lines("{v}\t{i}"),
    "no names, current first": lines("{i} {v}"),
    "no names, with clock and power": lines("{s},{v},{i},{p}"),
    "raw source meter readings": lines("{v},{smu},+9.910000E+37,{s},+2.150800E+04"),
    "only a title": "I-V data\n" + lines("{v}\t{i}"),
    "corrected beside raw": "V (V),I raw (A),I corrected (A)\n" + lines("{v},{i45},{i}"),
    "density beside milliamperes": "pin: 3\nvoltage,current,current_density\n" + lines("{v},{ma},{j}"),
    "x and y": "x,y\n" + lines("{v},{i}"),
    "millivolts": "Voltage,Current (A)\n" + lines("{mv},{i}"),
    "density called Jsc": "Voltage,Jsc\n" + lines("{v},{j}"),
    "unnamed channels": LVM.format(units="", names="Untitled\tUntitled 1") + commas(lines("{s}\t{v}\t{smu}")),
    "acquisition card": LVM.format(units="Y_Unit_Label\tVolts\tVolts\t\n", names="Voltage\tCurrent")
    + commas(lines("{s}\t{v}\t{smu}")),
}

STEPS = (25, 45, 65)


def stacked(above, pattern="{v},{i}", below=""):
    return "".join(above.format(t=t, k=t + 273.15) + lines(pattern, t) + below.format(t=t) for t in STEPS)


THREE_TEMPERATURES = {
    "long table": "T (°C),V (V),I (A)\n" + stacked("", "{t},{v},{i}"),
    "long table, back and forth": "V (V),I (A),Temp (C)\n"
    + "".join(lines("{v},{i},{t}", t, back=t == 45) for t in STEPS),
    "long table, sorted by voltage": "V (V),I (A),T (C)\n" + lines("{v},{i25},25\n{v},{i45},45\n{v},{i65},65"),
    "temperature in the first row only": "T (C),V (V),I (A)\n" + "".join(str(t) + lines(",{v},{i}", t) for t in STEPS),
    "room beside cell": "T ambient (C),T set (C),Cell temperature (C),V (V),I (A)\n"
    + stacked("", "22,{t}.5,{t},{v},{i}"),
    "label column": "Curve,V (V),I (A)\n" + stacked("", "iv {t}C,{v},{i}"),
    "stacked with keys": stacked("Temperature: {t} °C\nV (V),I (A)\n", below="\n"),
    "stacked with comments": "V (V),I (A)\n" + stacked("# T = {k} K\n"),
    "stacked with titles": stacked("{t} °C\nV (V),I (A)\n"),
    "stacked with sentences": stacked("Measured at {t} degC\nV (V) I (A)\n", "{v} {i}"),
    "stacked with key cells": "V (V),I (A)\n" + stacked("Temperature (C),{t}\n"),
    "stacked with keys below": stacked("V (V),I (A)\n", below="Temperature = {t} C\n\n"),
    "stacked with one-row tables": stacked("Sample,T (C),Area (cm2)\nA,{t},4\nV (V),I (A)\n"),
    "summary first": "T (C),Voc (V)\n25,0.66\n45,0.62\n65,0.58\n\n" + stacked("V (V),I (A)\n"),
    "shared voltage": "V (V),I_25C (mA),I_45C (mA),I_65C (mA)\n" + lines("{v},{ma25},{ma45},{ma65}"),
    "shared voltage, in words": "Voltage [V];Current [A] at 25 °C;Current [A] at 45 °C;Current [A] at 65 °C\n"
    + lines("{v};{i25};{i45};{i65}"),
    "shared voltage, labels only": "V (V)\t25 °C\t45 °C\t65 °C\n" + lines("{v}\t{i25}\t{i45}\t{i65}"),
    "shared voltage, labels below": "V,I,I,I\nV,A,A,A\n,25C,45C,65C\n" + lines("{v},{i25},{i45},{i65}"),
    "shared voltage, key row": "Temperature (K),298.15,318.15,338.15\nV (V),I (A),I (A),I (A)\n"
    + lines("{v},{i25},{i45},{i65}"),
    "corner": "V (V) \\ T (°C),25,45,65\n" + lines("{v},{i25},{i45},{i65}"),
    "pairs under labels": "25 °C,,45 °C,,65 °C,\nV (V),I (A),V (V),I (A),V (V),I (A)\n"
    + lines("{v},{i25},{v},{i45},{v},{i65}"),
    "pairs under keys": "T=25C,,,T=45C,,,T=65C\nV (V),I (A),,V (V),I (A),,V (V),I (A)\n"
    + lines("{v},{i25},,{v},{i45},,{v},{i65}"),
    "pairs under key cells": "T (C),25,T (C),45,T (C),65\nV (V),I (A),V (V),I (A),V (V),I (A)\n"
    + lines("{v},{i25},{v},{i45},{v},{i65}"),
    "pairs, current first": "I_25C,V_25C,I_45C,V_45C,I_65C,V_65C\n" + lines("{i25},{v},{i45},{v},{i65},{v}"),
    "triples": "V1 (V),I1 (A),T1 (C),V2 (V),I2 (A),T2 (C),V3 (V),I3 (A),T3 (C)\n"
    + lines("{v},{i25},25,{v},{i45},45,{v},{i65},65"),
    "on its side": across("V (V)", VOLTS) + "".join(across(f"I (A) {t}C", amperes(t)) for t in STEPS),
    "json": json.dumps(
        {"curves": [{"T": {"value": t, "unit": "degC"}, "V": list(VOLTS), "I": list(amperes(t))} for t in STEPS]}
    ),
    "json by label": json.dumps({f"{t}C": {"V": list(VOLTS), "I": list(amperes(t))} for t in STEPS}),
}

TABLES = {
    "plain": "T (°C),Voc (V),Isc (A),Pmax (W),FF\n25,0.66,0.14,0.074,0.8\n45,0.62,0.141,0.069,0.79\n"
    "65,0.58,0.142,0.064,0.78\n",
    "prefixes and signs": "Temp [K];U_oc [mV];I_sc [mA];P_mpp [mW];FF [%]\n298,15;660;-140;-74;80\n"
    "318,15;620;-141;-69;79\n338,15;580;-142;-64;78\n",
    "in words": "Cell temperature (°F)\tOpen-circuit voltage (V)\tShort-circuit current (A)\t"
    "Maximum power (W)\tFill factor\n77\t0.66\t0.14\t0.074\t80%\n113\t0.62\t0.141\t0.069\t79%\n"
    "149\t0.58\t0.142\t0.064\t78%\nMean\t0.62\t0.141\t0.069\t79%\n",
    "files in rows": "File,Voc (V),Isc (A),Pmp (W),FF\ncell_25C.txt,0.66,0.14,0.074,0.8\n"
    "cell_45C.txt,0.62,0.141,0.069,0.79\ncell_65C.txt,0.58,0.142,0.064,0.78\n",
    "numbered files in rows": "File,T (C),Voc (V),Isc (A),Pmp (W),FF\niv01.txt,25,0.66,0.14,0.074,0.8\n"
    "iv02.txt,45,0.62,0.141,0.069,0.79\niv03.txt,65,0.58,0.142,0.064,0.78\n",
    "numbered rows": "ID,T (C),Voc (V),Isc (A),Pmp (W),FF\n1,25,0.66,0.14,0.074,0.8\n2,45,0.62,0.141,0.069,0.79\n"
    "3,65,0.58,0.142,0.064,0.78\n",
    "uncertainties beside": "T (C),u(T) (K),dVoc (V),Voc (V),Isc (A),Isc err (A),Pmp (W),FF\n"
    "25,0.1,0.001,0.66,0.14,0.002,0.074,0.8\n"
    "45,0.1,0.001,0.62,0.141,0.002,0.069,0.79\n65,0.1,0.001,0.58,0.142,0.002,0.064,0.78\n",
    "with tolerances": "T (C);Voc (V);Isc (A);Pmp (W);FF\n25;0.66 ± 0.01;0.14;0.074;0.8\n"
    "45;0.62 ± 0.01;0.141;0.069;0.79\n65;0.58 ± 0.01;0.142;0.064;0.78\n",
    "unit shown by the power": "T (C),Voc (V),Isc,Pmp (mW),FF\n25,0.66,140,74,0.8\n45,0.62,141,69,0.79\n"
    "65,0.58,142,64,0.78\n",
    "units twice": "T (C),Voc (V),Isc (A),Pmp (W),FF (%)\n-,V,-,-,%\n25,0.66,0.14,0.074,80\n45,0.62,0.141,0.069,79\n"
    "65,0.58,0.142,0.064,78\n",
    "spaces": "T(C) Voc(V) Isc(A) Pmp(W) FF\n25 0.66 0.14 0.074 0.8\n45 0.62 0.141 0.069 0.79\n"
    "65 0.58 0.142 0.064 0.78\n",
    "on its side": "Temperature (°C),25,45,65\nVoc (V),0.66,0.62,0.58\nIsc (A),0.14,0.141,0.142\n"
    "Pmp (W),0.074,0.069,0.064\nFF,0.8,0.79,0.78\n",
    "on its side, with labels": "Parameter,Unit,25 °C,45 °C,65 °C\nVoc,V,0.66,0.62,0.58\nIsc,mA,140,141,142\n"
    "Pmp,mW,74,69,64\nFF,%,80,79,78\n",
    "coefficients below": "T (C),Voc (V),Isc (A),Pmp (W),FF\n25,0.66,0.14,0.074,0.8\n45,0.62,0.141,0.069,0.79\n"
    "65,0.58,0.142,0.064,0.78\n"
    "\n,-0.002,0.00005,-0.00025,-0.0005\n",
}


@pytest.mark.parametrize("layout", ONE_CURVE)
def test_one_curve(layout, tmp_path):
    path = write(tmp_path, ONE_CURVE[layout])
    (curve,) = curves_in(path)
    assert_is_sample(curve)
    assert curve.temperature_c is None
    assert codes_in(path) <= ({"implausible_area"} if "potentiostat" in layout else set())


@pytest.mark.parametrize("layout", NO_UNITS)
def test_an_assumed_unit_or_column_is_said(layout, tmp_path):
    path = write(tmp_path, NO_UNITS[layout])
    (curve,) = curves_in(path)
    assert_is_sample(curve)
    assert codes_in(path) == {"unit_assumed"}


@pytest.mark.parametrize("layout", THREE_TEMPERATURES)
def test_three_curves_of_one_device(layout, tmp_path):
    (device,) = load_dataset(write(tmp_path, THREE_TEMPERATURES[layout])).devices
    assert [curve.temperature_c for curve in device.curves] == pytest.approx(STEPS)
    for curve, temperature_c in zip(device.curves, STEPS, strict=True):
        assert_is_sample(curve, temperature_c)
        assert curve.temperature_source


@pytest.mark.parametrize("layout", TABLES)
def test_table_of_key_points(layout, tmp_path):
    (device,) = load_dataset(write(tmp_path, TABLES[layout])).devices
    rows = [curve for curve in device.curves if curve.temperature_c is not None]
    assert [curve.temperature_c for curve in rows] == pytest.approx(STEPS)
    assert rows[1].stated == pytest.approx({"v_oc": 0.62, "i_sc": 0.141, "p_mp": 0.069, "ff": 0.79})
    assert rows[1].current_unit == "A"


@pytest.mark.parametrize(
    ("encoding", "line_end"),
    [
        ("utf-8-sig", "\r\n"),
        ("utf-16", "\r\n"),
        ("utf-16-le", "\n"),
        ("utf-16-be", "\r"),
        ("utf-32", "\n"),
        ("cp1252", "\r\r\n"),
        ("cp850", "\r\n"),
        ("mac_roman", "\r"),
    ],
)
def test_encodings_and_line_ends(encoding, line_end, tmp_path):
    text = "T (°C)\tV (V)\tJ (µA/cm²)\n".replace("²", "2" if encoding == "mac_roman" else "²") + lines(
        "{t}\t{v}\t{j}e3"
    )
    (curve,) = curves_in(write(tmp_path, text.replace("\n", line_end), encoding=encoding))
    assert_is_sample(curve)
    assert curve.temperature_c == 25


@pytest.mark.parametrize("spoil", [lambda raw: raw.decode("cp1252"), lambda raw: raw.decode("ascii", "replace")])
def test_signs_spoiled_by_an_earlier_program(spoil, tmp_path):
    path = write(tmp_path, spoil("T (°C),V (V),J (µA/cm²)\n".encode()) + lines("{t},{v},{j}e3"))
    assert_is_sample(curves_in(path)[0])
    assert not codes_in(path)


def test_forward_and_reverse_in_one_column_are_two_curves(tmp_path):
    text = "V (V),I (A)\n" + lines("{v},{i}") + lines("{v},{i}", back=True, suns=0.95)
    forward, reverse = curves_in(write(tmp_path, text))
    assert (forward.direction, reverse.direction) == ("forward", "reverse")
    assert (forward.current[0], reverse.current[-1]) == pytest.approx((0.14, 0.133))
    assert forward.voltage.size == reverse.voltage.size == VOLTS.size


def test_repeated_points_and_unequal_lengths(tmp_path):
    rows = lines("{v},{i},{v},{i45}").splitlines()
    rows[-5:] = [",".join(row.split(",")[:2]) for row in rows[-5:]]
    text = "V (V),I (A),V (V),I (A)\n" + "".join(f"{row}\n" * 3 for row in rows)
    assert [curve.voltage.size for curve in curves_in(write(tmp_path, text))] == [123, 108]


def test_a_column_saved_against_its_voltage_is_turned_and_said(tmp_path):
    rows = zip(VOLTS, amperes(), amperes(45)[::-1], strict=True)
    path = write(tmp_path, "V (V),I a (A),I b (A)\n" + "".join(f"{v},{a},{b}\n" for v, a, b in rows))
    assert_is_sample(curves_in(path)[1], 45)
    assert "column_reversed" in codes_in(path)


@pytest.mark.parametrize(
    "text",
    [
        "Voc: 660 mV\nIsc = 140 mA\nFF\t80\t%\nArea\t400\t[mm2]\nV (V)\tI (A)\n" + lines("{v}\t{i}"),
        "# Voc=0.66 V, Isc=0.14 A, FF=0.8; area=4 cm2\nV (V) I (A)\n" + lines("{v} {i}"),
        "V (V),I (A)\n" + lines("{v},{i}") + "Voc (V),0.66\nIsc (A),0.14\nFF (%),80\nArea (cm2),4\n",
        "Voc (V),Isc (A),FF,Area (cm2)\n0.66,0.14,0.8,4\nV (V),I (A)\n" + lines("{v},{i}"),
        "V (V),I (A),Voc (V),Isc (A),FF,Area (cm2)\n" + lines("{v},{i}").replace("\n", ",0.66,0.14,0.8,4\n", 1),
        "V (V),I (A),,Voc (V),0.66\n"
        + "".join(
            map("{}{}\n".format, lines("{v},{i}").split(), [",,Isc (A),0.14", ",,FF,0.8", ",,Area,4,cm2", *[""] * 38])
        ),
        ",,,V (V),I (A)\n"
        + "".join(
            map(
                "{},,{}\n".format,
                ["Voc (V),0.66", "Isc (A),0.14", "FF,0.8", "Area (cm2),4", *[","] * 37],
                lines("{v},{i}").split(),
            )
        ),
    ],
    ids=["above", "one line", "below", "table above", "own columns", "to the right", "to the left"],
)
def test_the_files_own_results_are_kept_for_cross_checking(text, tmp_path):
    (curve,) = curves_in(write(tmp_path, text))
    assert_is_sample(curve)
    assert curve.stated == pytest.approx({"v_oc": 0.66, "i_sc": 0.14, "ff": 0.8})
    assert curve.area_cm2 == 4


def test_matrix_of_one_quantity(tmp_path):
    text = "Pmax (W)\nIrradiance (W/m2),25 °C,50 °C\n1000,300,270\n800,240,\n600,180,162\n"
    rows = {(row.irradiance_w_m2, row.temperature_c): row.stated["p_mp"] for row in curves_in(write(tmp_path, text))}
    assert rows == {(1000, 25): 300, (800, 25): 240, (600, 25): 180, (1000, 50): 270, (600, 50): 162}


def test_forward_and_reverse_results_side_by_side(tmp_path):
    text = "T (C),Voc fwd (V),FF fwd,Voc rev (V),FF rev\n25,1.10,0.7,1.12,0.75\n45,1.06,0.69,1.08,0.74\n"
    (device,) = load_dataset(write(tmp_path, text)).devices
    rows = {(row.temperature_c, row.direction): row.stated["v_oc"] for row in device.curves}
    assert rows == {(25, "forward"): 1.10, (45, "forward"): 1.06, (25, "reverse"): 1.12, (45, "reverse"): 1.08}


def test_workbook_with_a_sheet_for_each_temperature_and_one_of_settings(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Cell area (cm2)", 4])
    for temperature_c in STEPS:
        sheet = book.create_sheet(f"{temperature_c} °C")
        sheet.append([None, "Voltage (V)", "Current (A)"])
        for voltage, current in zip(VOLTS, amperes(temperature_c), strict=True):
            sheet.append([None, voltage, commas(f"{current:.9f}") if temperature_c == 45 else current])
    book.save(tmp_path / "cell.xlsx")
    (device,) = load_dataset(tmp_path / "cell.xlsx").devices
    for curve, temperature_c in zip(device.curves, STEPS, strict=True):
        assert_is_sample(curve, temperature_c)
        assert (curve.temperature_c, curve.temperature_source, curve.area_cm2) == (temperature_c, "sheet name", 4)


def test_measured_temperatures_are_preferred_to_a_nominal_table_made_from_them(tmp_path):
    text = (
        "T (C),G (W/m2),Voc (V)\n25,1000,0.66\n50,1000,0.61\n25,500,0.64\n\n"
        "Measured T (C),G (W/m2),Voc (V)\n24.9,1000,0.6602\n49.8,1000,0.6104\n"
    )
    assert [bool(row.excluded_reason) for row in curves_in(write(tmp_path, text))] == [True, True, False, False, False]
