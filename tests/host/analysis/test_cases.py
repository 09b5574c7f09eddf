"""Records in the form of faults that real stations had. In tests/data/cases, each `expect` gives the right result."""

import pandas as pd
import pytest

from pvsoil.api import analyze_files
from tests.support.programs import DATA


def analysed(name):
    folder = DATA / "cases" / name
    result = analyze_files(folder / "readings.csv.gz", folder / "station.toml", folder / "events.csv")
    truth = (
        pd.read_csv(path, index_col="date", parse_dates=True).sr if (path := folder / "truth.csv").exists() else None
    )
    return result, truth, {each["code"]: each["message"] for each in result.summary["diagnostics"]}


def test_a_glitch_that_returns():
    result, truth, said = analysed("glitch-that-returns")
    assert (result.sr - truth).abs().max() < 0.01
    assert "high on 11 days from 2023-10" in said["excursion"]
    assert not (result.cleanings.date.dt.month == 10).any()


def test_misaligned_cells_at_dawn():
    result, _, _ = analysed("misaligned-at-dawn")
    assert result.sr.dropna().tolist() == pytest.approx([0.994] * 3, abs=0.01)
    assert result.summary["date"] == "2026-10-03"


def test_a_true_calibration_stands():
    result, truth, said = analysed("true-calibration-denied")
    assert result.summary["sr"] == pytest.approx(truth.iloc[-1], abs=0.01)
    assert "event_contradicted" not in said
