import base64
import hashlib
import io
import threading
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pypdf
import pytest
from rich.console import Console

import pvlab
from pvlab import InputError
from pvlab._model import Transient
from pvlab.analysis import Finding
from pvlab.cli._terminal.tables import print_results
from pvlab.report import _pdf_fonts, write_report
from pvlab.report import _sections as sections
from pvlab.report._paperwork import Paperwork
from tests.analysis.made_up import BENCH, TEMPERATURES, curve_at, junction, results_of, row

NAME = r"<script>alert(1)</script> [bold]$\frac{a$ {{7*7}}"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data + " "


@pytest.fixture(scope="module")
def failed_run(tmp_path_factory):
    source = tmp_path_factory.mktemp("data") / "run.h5"
    source.write_bytes(b"readings")
    curves = [curve_at(t, junction=junction(t), source=str(source), time_s=t) for t in TEMPERATURES]
    curves[2] = replace(curves[2], excluded_reason="<b>probe slipped</b>")
    time_s = np.linspace(0, 1, 50)
    transient = Transient(25.0, 1000.0, time_s, 0.66 - 0.002 * time_s, 0.0, 0.66, None, 0.66, 1e-5)
    results = results_of(
        curves, name=NAME, technology="perc", uncertainty=BENCH, transients=(transient,), instruments={"smu": "K2400"}
    )
    truth = {"true_ppm_per_k": {"v_oc": -3000.0}, "curves": []}
    return replace(results, status="failed", failure="The plate fell silent.", simulated=True, simulation=truth)


def must_say(results):
    voc = results.devices[0].main_fit.coefficients["v_oc"]
    return [
        *(NAME, "SIMULATED", "FAILED", "The plate fell silent.", f"{voc.relative_ppm_per_k / 1e4:.4f} ±", "mV/K"),
        *("Sensor gain", "Voc transients", "excluded: <b>probe slipped</b>", "K2400", "pvwatts_dc"),
        hashlib.sha256(b"readings").hexdigest(),
    ]


def test_the_html_is_whole_self_contained_and_keeps_markup_as_text(failed_run, tmp_path):
    page = Page(write_report(failed_run, tmp_path / "report.html"))
    assert [words for words in must_say(failed_run) if words not in page.text] == []
    assert not page.tags & {"script", "b", "link", "iframe"}
    assert len(page.links) == 3
    for link in page.links:
        assert b"<svg" in base64.b64decode(link.removeprefix("data:image/svg+xml;base64,"), validate=True)


def test_the_pdf_says_the_same_and_can_be_written_by_a_worker(failed_run, tmp_path):
    worker = threading.Thread(target=write_report, args=(failed_run, tmp_path / "report.pdf"), name="pvlab-report")
    worker.start()
    worker.join()
    assert (tmp_path / "report.pdf").read_bytes().startswith(b"%PDF")
    pages = ["".join(page.extract_text().split()) for page in pypdf.PdfReader(tmp_path / "report.pdf").pages]
    text = "".join(pages)
    assert [words for words in must_say(failed_run) if words.replace(" ", "") not in text] == []
    assert "Warnings" in pages[0] and all("SIMULATED·FAILED" in page for page in pages)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("ending", [".html", ".pdf"])
def test_several_devices_and_none_to_fit(tmp_path, ending):
    devices = [*results_of([], name="太陽\x1b" + "x" * 300).devices, *results_of([row(25)], name="second").devices]
    path = write_report(replace(results_of([]), devices=tuple(devices)), tmp_path / f"report{ending}")
    assert path.stat().st_size > 1000
    if ending == ".html":
        assert all(
            words in Page(path).text for words in ("2 devices", "太陽", "No curve was measured", "one temperature")
        )


def test_one_failed_run_in_a_batch_does_not_mark_the_others(failed_run):
    batch = replace(failed_run, devices=(*failed_run.devices, *results_of([row(25)]).devices))
    (banner,) = [
        block.text for block in sections.document(batch, Paperwork()) if "FAILED" in getattr(block, "text", "")
    ]
    assert "at least one run" in banner


def test_the_command_reads_a_table_and_never_overwrites_unasked(cli, tmp_path):
    table, out = tmp_path / "cell.csv", tmp_path / "cell.html"
    table.write_text("T (C),Voc (V)\n15,0.72\n25,0.70\n50,0.65\n75,0.50\n", encoding="utf-8")
    out.write_text("mine", encoding="utf-8")
    refused = cli("report", table, "--out", out)
    assert (refused.status, out.read_text(encoding="utf-8")) == (2, "mine") and "--overwrite" in refused.err
    assert cli("report", table, "--out", out, "--overwrite", "--t-max", 60).status == 0
    assert "-0.28571" in Page(out).text and "outside the temperature window" in Page(out).text
    assert {path.name for path in tmp_path.iterdir()} == {"cell.csv", "cell.html"}


@pytest.mark.parametrize(
    ("name", "cause"), [("report.docx", ".html or .pdf"), ("missing/report.pdf", "does not exist")]
)
def test_a_bad_name_is_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        write_report(results_of([]), tmp_path / name)


def terminal(results, width=80):
    console = Console(file=io.StringIO(), width=width)
    print_results(results, console)
    return console.file.getvalue()


def test_the_terminal_table_fits_80_columns_with_the_truth_beside_it(failed_run):
    text = terminal(failed_run)
    assert all(words in text for words in (NAME, "SIMULATED", "FAILED", "excluded")) and "…" not in text
    assert max(map(len, text.splitlines())) <= 80
    voc = next(line for line in text.splitlines() if line.startswith("Voc"))
    assert "-0.3000" in voc and voc.rstrip().endswith("mV/K")


def test_the_terminal_shows_each_light_level_and_no_control_codes():
    rows = [row(t, {"i_sc": g / 1000}, irradiance_w_m2=g) for g in (200.0, 1000.0) for t in TEMPERATURES]
    text = terminal(results_of(rows, name="red\x1b[31m"))
    assert "\x1b" not in text
    assert next(line for line in text.splitlines() if line.startswith("200 W/m²")).split()[2] == "-0.28500"


def test_a_narrow_terminal_cuts_no_number(failed_run):
    def numbers(text):
        return next(line for line in text.splitlines() if line.startswith("Voc")).split()

    assert numbers(terminal(failed_run, 40)) == numbers(terminal(failed_run))


@pytest.mark.parametrize("installed", [[], None], ids=["no Asian font", "this computer's fonts"])
def test_the_pdf_holds_chinese_japanese_and_korean_names(tmp_path, monkeypatch, installed):
    name, path = "太阳能电池 セル 태양전지 <b>&amp;", tmp_path / "table.csv"
    path.write_text("T (C),Voc (V)\n25,0.68\n45,0.64\n65,0.60\n")
    _pdf_fonts._font_for.cache_clear()
    if installed is not None:
        monkeypatch.setattr(_pdf_fonts, "_installed", lambda: installed)
    report = write_report(pvlab.analyze(path, device=name), tmp_path / "report.pdf")
    assert name.replace(" ", "") in pypdf.PdfReader(report).pages[0].extract_text().replace(" ", "")


def test_a_note_longer_than_a_page_is_printed_whole(failed_run, tmp_path):
    device = failed_run.devices[0]
    noted = replace(device, device=replace(device.device, details={"Notes": "word " * 1990 + "x" * 300 + " last"}))
    noted = replace(noted, warnings=(Finding("long", "term " * 3000),))
    pages = pypdf.PdfReader(write_report(replace(failed_run, devices=(noted,)), tmp_path / "report.pdf")).pages
    text = "".join(page.extract_text() for page in pages)
    assert (text.count("word"), text.count("term") >= 3000, "last" in text) == (1990, True, True)
