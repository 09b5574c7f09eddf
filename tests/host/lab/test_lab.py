"""`pvsoil lab` against published values, closed forms and pvlib."""

import importlib
import json

import numpy as np
import pytest
from pvlib import pvsystem
from pytest import approx  # noqa: PT013
from scipy.stats import linregress

from pvsoil.cli import main
from pvsoil.lab.diode import Diode, under_dust
from tests.support.programs import need_recording, run

MODULE = (5.0, 2e-9, 0.3, 300.0, 1.0)
NM = np.arange(280, 1251, 5.0)


@pytest.fixture
def lab(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def lab(words, *paths, status=0):
        found = main(["lab", *words.split(), *map(str, paths), "--format", "json"])
        output = capsys.readouterr()
        assert found == status, output.err
        return output.err if status else json.loads(output.out)

    return lab


def save(name, header, *columns):
    with open(name, "w", encoding="utf-8") as file:
        print(
            header,
            *(",".join(map(str, row)) for row in zip(*np.broadcast_arrays(*columns), strict=True)),
            sep="\n",
            file=file,
        )


def sweep(parameters=MODULE):
    voltage = np.linspace(0, pvsystem.v_from_i(0, *parameters), 120)
    return voltage, pvsystem.i_from_v(voltage, *parameters)


def test_the_default_forces_are_the_papers():
    found = json.loads(run("pvsoil", "lab", "adhesion", "--rh", 72, "--contact-angle", 44, "--format", "json").stdout)
    published = {"capillary_nn": 1951, "van_der_waals_nn": 39.4, "van_der_waals_dry_nn": 324, "kelvin_radius_nm": 1.56}
    assert {key: found[key] for key in published} == approx(published, rel=0.006)
    assert (round(found["electrostatic_nn"], 3), round(found["gravity_nn"], 4)) == (0.026, 0.0018)
    assert found["dominant"] == "capillary"


def test_the_capillary_force_follows_the_published_table(lab):
    found = [lab(f"adhesion --rh {rh}")["capillary_formula_nn"] for rh in range(10, 100, 10)]
    assert found == approx([-570, 309, 837, 1207, 1500, 1737, 1934, 2109, 2262], abs=30)
    assert lab("adhesion --rh 99")["capillary_nn"] == approx(2362, abs=1)  # the paper prints 2270


@pytest.mark.parametrize(("rms", "wet", "dry"), [(0.65, 4.54, 37.11), (3.3, 0.18, 1.44)])  # the paper prints 4.69
def test_roughness_weakens_van_der_waals(lab, rms, wet, dry):
    assert [lab(f"adhesion --roughness {rms} --rh {rh}")["van_der_waals_nn"] for rh in (72, 5)] == approx(
        [wet, dry], rel=0.006, abs=0.005
    )


@pytest.mark.parametrize(
    ("flags", "dominant"),
    [("--rh 10", "van_der_waals"), ("--contact-angle 110", "van_der_waals"), ("--rh 5 --radius 5000", "gravity")],
)
def test_without_a_meniscus_another_force_dominates(lab, flags, dominant):
    found = lab(f"adhesion {flags}")
    assert (found["capillary_nn"], found["dominant"]) == (0, dominant)


@pytest.mark.parametrize("words", ["adhesion --rh 100", "adhesion --radius nan", "mass --agent clay --loss 20"])
def test_an_impossible_number_is_refused(words):
    assert "out of range" in run("pvsoil", "lab", *words.split(), status=2).stderr


@pytest.mark.parametrize(
    ("agent", "density", "left"),
    [
        ("pollen", 9.1, 65.1),
        ("pollen", 10, 61.7),
        ("desert-dust", 12, 90),
        ("white-sand", 10, 99),
        ("clay", 10, 90),
        ("cement", 10, 81),
    ],
)
def test_the_published_agents_convert_both_ways(lab, caplog, agent, density, left):
    assert lab(f"mass --agent {agent} --density {density}")["transmittance"] == approx(left, abs=0.05)
    assert lab(f"mass --agent {agent} --loss {1 - left / 100}")["density"] == approx(density, abs=0.01)
    assert ("outside the measured range" in caplog.text) == (left == 61.7)


def test_density_is_mass_over_area(lab):
    assert lab("mass --agent pollen --mass 0.0125 --area 0.0025")["density"] == 5
    save(
        "c.csv",
        "mass_before (g),mass_after (g),area (cm2),T_ave (%)",
        10,
        [10.005, 10.01, 10.02],
        25,
        [92.1, 84.5, 69.3],
    )
    (fit,) = lab("mass c.csv")["fits"]
    assert (fit["slope"], fit["intercept"], fit["curved"]) == (approx(0.038), approx(0.003), None)


def test_a_free_fit_agrees_with_scipy(lab):
    density, loss = np.arange(1, 9.0), 0.01 + 0.03 * np.arange(1, 9) + np.random.default_rng(1).normal(0, 0.005, 8)
    save("c.csv", "density,loss", density, loss)
    (fit,), expected = lab("mass c.csv")["fits"], linregress(density, loss)
    assert [fit["slope"], fit["r2"], fit["slope_u95"]] == approx(
        [expected.slope, expected.rvalue**2, 2.4469 * expected.stderr], rel=1e-4
    )


def test_grime_is_fitted_through_zero_by_blend_and_instrument(lab):
    x = np.arange(1, 7.0)
    red = 1 - np.exp(-0.2 * x)
    labels = np.repeat(["40:0,uv", "0:40,uv", "0:40,qe"], 6)
    save("c.csv", "blend,instrument,density,loss", labels, np.tile(x, 3), np.concatenate([red, 0.04 * x, 0.05 * x]))
    fits = lab("mass c.csv --through-zero --plot p.png")["fits"]
    assert [fit["slope"] for fit in fits] == approx([x @ red / (x @ x), 0.04, 0.05])
    assert [(fit["intercept"], fit["curved"]) for fit in fits] == [(0, True), (0, False), (0, False)]
    assert fits[2]["slope_ratio"] == approx(1.25)


@pytest.fixture
def coupons(lab):
    """The ratio rises in a line from 60% at 300 nm to 96% at 1200 nm."""
    save("clean.csv", "wavelength_nm,%T", NM, 90)
    uneven = np.concatenate([np.arange(1300, 400, -50.0), np.arange(400, 249, -1.0)])
    save("soiled.csv", "", uneven, 0.9 * (0.6 + 0.0004 * (uneven - 300)))


@pytest.mark.usefixtures("coupons")
def test_spectra_may_differ_in_grid_direction_and_scale(lab):
    save("r1.csv", "nm,R", NM, 8)
    save("r2.csv", "nm,R", NM, 12)
    found = lab("spectrum clean.csv soiled.csv --reflectance r1.csv r2.csv --plot p.png")
    assert [found["t_ave"], found["loss"], found["absorbance"]] == approx([78, 0.24, 90 * 0.22 - 4])


@pytest.mark.usefixtures("coupons")
def test_dirt_that_absorbs_ultraviolet_costs_a_wide_gap_cell_more(lab):
    save("cdte.csv", "nm,EQE", [300, 400, 820, 860], [0, 80, 80, 0])
    save("narrow.csv", "nm,response", [549, 550, 551], [0, 1, 0])
    silicon, cdte, narrow = (
        lab(f"spectrum clean.csv soiled.csv {flag}")["weighted_loss"]
        for flag in ("", "--response cdte.csv", "--response narrow.csv")
    )
    assert 0.2 < silicon < cdte < narrow == approx(0.3)


@pytest.mark.usefixtures("coupons")
def test_a_band_that_a_file_lacks_is_an_error(lab):
    save("short.csv", "nm,T", [400, 1000], 45)
    assert "short.csv runs from 400 to 1000 nm" in lab("spectrum clean.csv short.csv", status=2)
    assert lab("spectrum clean.csv short.csv --band 400 1000")["loss"] == approx(0.5)


def test_amolfs_absorbance_becomes_transmittance(lab):
    path = need_recording("amolf/Sample2.Sample.Raw.csv")
    nm, a = np.array([line.split("\\t") for line in path.read_text().splitlines()[1:]], float).T
    save("air.csv", "nm,T", NM, 100)
    assert lab("spectrum air.csv", path)["t_ave"] == approx(
        np.mean(100 * 10 ** -a[(nm >= 300) & (nm <= 1200)]), abs=0.02
    )


@pytest.mark.parametrize(("header", "scale"), [("voltage,current", 1), ("U (V),I (mA)", -1000), ("", 1)])
def test_key_points_agree_with_pvlib(lab, header, scale):
    voltage, current = sweep()
    save("a.csv", header, voltage[::-1], scale * current[::-1])
    (found,), true = lab("iv a.csv --area 0.5 --irradiance 800")["curves"], pvsystem.singlediode(*MODULE)
    expected = [
        true["i_sc"],
        true["v_oc"],
        true["p_mp"],
        true["p_mp"] / true["i_sc"] / true["v_oc"],
        true["p_mp"] / 400,
    ]
    assert [found[key] for key in ("isc", "voc", "pmax", "fill_factor", "efficiency")] == approx(expected, rel=5e-4)


def test_a_noisy_cluster_at_the_start_of_a_sweep_does_not_tilt_isc(lab):
    voltage, current = (values[20:] for values in sweep())
    save("a.csv", "v,i", np.append(voltage[0] - 0.001, voltage), np.append(current[0] + 0.005, current))
    assert lab("iv a.csv")["curves"][0]["isc"] == approx(5, rel=0.005)


def test_a_blend_is_one_in_any_letter_case(lab):
    save("c.csv", "blend,density,loss", ["red", "RED", "Red"], [1, 2, 3], [0.1, 0.2, 0.3])
    assert [(fit["blend"], fit["n"]) for fit in lab("mass c.csv")["fits"]] == [("red", 3)]


def test_half_a_sweep_gives_no_numbers(lab):
    save("a.csv", "v,i", *(values[:80] for values in sweep()))
    assert "Sweep the whole curve" in lab("iv a.csv", status=2)


def test_the_fit_recovers_the_diode_and_dust_cuts_current_not_voltage(lab):
    save("a.csv", "v,i", *sweep())
    found = lab("iv a.csv --loss 0 0.3 --plot p.png")
    assert list(found["fits"][0].values())[1:6] == approx(MODULE, rel=0.01)
    clean, dusty = found["simulated"]
    assert dusty["isc"] / clean["isc"] == approx(0.7, abs=0.001)
    assert 0.97 < dusty["voc"] / clean["voc"] < 1


def test_the_photocurrent_follows_light_and_temperature():
    assert under_dust(Diode(*MODULE), 0, 0.0006, 0.5, 25, 45).photocurrent_a == approx(500 / 1000 * (5 + 0.003 * 20))


def test_the_gurugram_ratios_come_back_by_tilt(lab):
    indoor = {0: (72.57, 99.52), 10: (69.14, 97.78), 20: (66.89, 95.58), 30: (54.06, 93.39), 40: (72.00, 94.62)}
    v, i = sweep()
    sets = [
        (t, s, v * b / 100, i * a / 100)
        for t, ratios in indoor.items()
        for s, (a, b) in (("clean", (100, 100)), ("dusty", ratios))
    ]
    save(
        "a.csv", "tilt,state,v,i", *map(np.concatenate, zip(*(np.broadcast_arrays(*one) for one in sets), strict=True))
    )
    found = {
        row["tilt"]: (round(100 * row["isc_ratio"], 2), round(100 * row["voc_ratio"], 2))
        for row in lab("iv a.csv")["ratios"]
    }
    assert found == indoor


def test_a_warmer_module_is_not_taken_for_a_dirtier_one(lab):
    save("a.csv", "v,i,temperature", *sweep(), 25)
    hot = under_dust(Diode(*MODULE), 0, 0.0005, wanted_c=35).curve("")
    save("b.csv", "v,i,temperature", hot.voltage, hot.current, 35)
    cool, warm = (
        pvsystem.singlediode(*pvsystem.calcparams_desoto(1000, t, 0.0025, 1, 5, 2e-9, 300, 0.3)) for t in (25, 50)
    )
    beta, gamma = ((warm[key] / cool[key] - 1) / 25 for key in ("v_oc", "p_mp"))
    (row,) = lab(f"iv a.csv --dusty b.csv --beta {beta:.5f} --gamma {gamma:.5f}")["ratios"]
    assert [row["isc_ratio"], row["voc_ratio"], row["pmax_ratio"], row["warmer_k"]] == approx([1, 1, 1, 10], abs=0.001)


@pytest.mark.parametrize(("shares", "uneven"), [((0.4, 0.4), False), ((0.97, 0.75), True)])
def test_only_uneven_dirt_is_called_uneven(lab, caplog, shares, uneven):
    for name, halves in (("a.csv", (1, 1)), ("b.csv", shares)):
        current = np.linspace(0, 5 * max(halves), 400)
        bypassed = [pvsystem.v_from_i(current, 5 * share, *MODULE[1:]).clip(-0.5) for share in halves]
        save(name, "v,i", sum(bypassed), current)
    assert lab("iv a.csv --dusty b.csv")["ratios"][0]["uneven"] == uneven == ("Uneven soiling" in caplog.text)


@pytest.mark.slow
def test_pmax_agrees_with_the_pvsyst_summaries(lab):
    path = need_recording("pvlib/PVsyst_demo.csv")
    summaries = np.array([line.split(",") for line in path.read_text().splitlines()[2::3]], float)
    pmax = np.array([row["pmax"] for row in lab("iv", path)["curves"]], float)
    assert np.mean(abs(pmax / (summaries[:, 1] * summaries[:, 2]) - 1) < 0.005) >= 0.99


def test_amolfs_sweeps_are_told_apart(lab):
    curves = lab("iv", need_recording("amolf/curves_station2_201602_Module_2.txt"))["curves"]
    assert len(curves) == 214
    assert curves[0]["curve"].endswith("01.02.2016 14:35:12")
    assert [curves[0][key] for key in ("isc", "voc", "irradiance")] == approx([0.119, 42, 58.3], rel=0.015)


def test_the_formulas_are_also_found_under_their_first_name():
    assert importlib.import_module("pvsoil.models.lab.diode").Diode is Diode
