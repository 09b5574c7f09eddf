"""Spectrometers' and tracers' own exports."""

import numpy as np
import pytest

from tests.support.logger_files import as_json, pvsoil, write

pytestmark = pytest.mark.usefixtures("in_tmp")
NM = range(1200, 299, -50)
NOTES = (
    "\n\nsoiled\nCollection Time: 6/18/2024 10:15:00 AM\nStart (nm),1200.0\nStop (nm),300.0\n1,2\n" + "Slit,Full\n" * 40
)


def points(form, percent):
    return "".join(
        form.format(nm=nm, t=percent, a=-np.log10(percent / 100), low=percent - 1, high=percent + 1) for nm in NM
    )


SPECTRA = {
    "PerkinElmer": lambda t: (
        "PE UV  SUBTECH  SPECTRUM\n -1\n#HDR\n#GR\nnm\nA\n1.0\n19\n#DATA\n" + points("{nm}.000\t{a}\n", t)
    ),
    "JASCO": lambda t: "TITLE,x\nXUNITS,NANOMETERS\nYUNITS,ABSORBANCE\nNPOINTS,19\nXYDATA\n" + points("{nm},{a}\n", t),
    "Cary with notes": lambda t: "glass,,\nWavelength (nm),%T,\n" + points("{nm},{t},\n", t) + NOTES,
    "Cary with a baseline and two scans": lambda t: (
        "Baseline 100%T,,one,,two,,\n"
        + "Wavelength (nm),%T," * 3
        + "\n"
        + points("{nm},100,{nm},{low},{nm},{high},\n", t)
        + NOTES
    ),
    "scans below each other": lambda t: (
        "nm,%T\n" + points("{nm},{low}\n", t) + "\nnm,%T\n" + points("{nm},{high}\n", t)
    ),
    "three decimals": lambda t: "nm;T\n" + points("{nm};{t},000\n", t),
}


@pytest.mark.parametrize("form", SPECTRA)
def test_a_spectrometers_export_gives_the_loss(form):
    result = as_json("lab", "spectrum", write("c", SPECTRA[form](90)), write("s", SPECTRA[form](81)))
    assert (result["t_ave"], result["loss"]) == pytest.approx((90, 0.1))


def test_scans_of_different_samples_are_chosen_and_not_averaged():
    write("f", "clean,,dusty,,\n" + "Wavelength (nm),%T," * 2 + "\n" + points("{nm},90,{nm},{t},\n", 72))
    assert "1 (clean), 2 (dusty). Choose with --scan" in pvsoil("lab", "spectrum", "f", "f", status=2)
    assert as_json("lab", "spectrum", "f", "f", "--scan", 1, 2)["loss"] == pytest.approx(0.2)


def sweep(form):
    return "".join(form.format(v=v, i=8 * (1 - np.exp((v - 40) / 2))) for v in np.arange(0, 40.5, 0.5))


@pytest.mark.parametrize(
    "text",
    [
        "Sensors:\nport\tname\tvalue\ttemperature\nP1 a 0.03 38\n\nPmax\tIsc\n254\t8\nU_raw[V]\tI_raw[A]\tP[W]\n"
        + sweep("{v}\t{i}\t1\n"),
        "Tracer 7\nIrradiance (W/m2):;950\nStrom;Spannung\n[A];[V]\n" + sweep("{i};{v}\n") + "End of data\n",
        "Model,X\nVmeas,Imeas,Vstc,Istc\n" + sweep("{v},{i},1,1\n"),
    ],
    ids=["by units", "with a row of units", "by names"],
)
def test_a_tracers_own_headings_below_its_preamble(text):
    (curve,) = as_json("lab", "iv", write("f", text))["curves"]
    assert (curve["isc"], curve["voc"]) == pytest.approx((8, 40), rel=0.002)
    assert curve["irradiance"] == (950 if "Irradiance" in text else None)


@pytest.mark.parametrize(
    ("tool", "text", "found"),
    [
        ("iv f", '<?xml version="1.0"?>\n<Point v="1" i="2"/>\n', "f is XML"),
        (
            "iv f",
            "left,right\n" + sweep("{v},{i}\n"),
            "f holds no I-V curve. It has 81 rows of 2 numbers, headed 'left', 'right'. Head",
        ),
        ("spectrum f f", "x,y,z\n" + points("{nm},{t},1\n", 90), "f holds no spectrum. It has 19 rows of 3 numbers"),
        ("spectrum f f", "Wavelength (nm),%R\n" + points("{nm},{t}\n", 9), "f holds reflectance"),
        ("spectrum f f", "nm,T\n" + points("{nm},{t}\n", 90).replace("700,90", "700,9o"), "f, line 12"),
    ],
    ids=range(5),
)
def test_a_refusal_names_the_file_and_what_was_found(tool, text, found):
    write("f", text)
    assert found in pvsoil("lab", *tool.split(), status=2)
