"""Dufour 1998, against its numbers as they recompute from the paper's own inputs."""

import numpy as np
from pytest import approx
from synthetic import Interferometer, Scene, reference

import kelvinlab
from kelvinlab.analysis.ft.model import FtBench, Unknown, UnknownVisit, ViewSignal, thermometry
from kelvinlab.analysis.ft.resolution import ratio_correction
from kelvinlab.analysis.radiometry import C2_ITS90_M_K, planck, relative_slope_per_K
from kelvinlab.analysis.uncertainty import Uncertain, nominal, shared

PER_CM = np.array([2700.0])
OBSERVED_K = [598.0, 689.4, 752.3, 798.3, 894.4]


def measure(
    kelvin,
    references=(492.8, 1000.0),
    errors=(0, 0, 0),
    emissivities=(1, 1, 1),
    scale=1.0,
    seen_at=1.0,
):
    """Through the live model, for the low reference, the high one and the unknown."""
    views = zip((492.8, 1000.0, kelvin), (*references, None), errors, emissivities, strict=True)
    signals = []
    for true_K, stated_K, error, emissivity in views:
        spectrum = nominal(emissivity) * planck(PER_CM * seen_at, true_K) + error
        signals.append(ViewSignal(spectrum, 0.0, emissivity, stated_K))
    unknown = Unknown(
        name="x",
        visits=[UnknownVisit(view=2, share=1.0, low={0: 1.0}, high={1: 1.0})],
        emissivity=emissivities[2],
        grey_body=False,
        points=np.array([0]),
        weights=np.ones(1),
        guess_K=kelvin,
    )
    bench = FtBench(scale, nonlinearity=0.0, surroundings_K=None, c2_m_K=C2_ITS90_M_K)
    results = thermometry(PER_CM, signals, [unknown], bench, resolution_factor=1.0)
    return results["x.temperature"] + Uncertain(0.0)


def test_table_1():
    budgets = []
    for kelvin, noise_K in zip(OBSERVED_K, [0.3, 0.2, 0.1, 0.1, 0.08], strict=True):
        signal = planck(PER_CM, kelvin)
        # The paper bounds drift and nonlinearity by one error on each view, which is a fraction
        # of the unknown's signal.
        errors = [
            shared(0.0, 0.005, "drift") * signal + shared(0.0, 0.0005, "nonlinearity") * signal
            for _ in range(3)
        ]
        references = [shared(492.8, 0.8, "low"), shared(1000.0, 0.8, "high")]
        result = measure(kelvin, references, errors, scale=shared(1.0, 1.6e-4, "solid angle"))
        result += shared(0.0, noise_K, "noise")
        budgets.append(result.budget() | {"combined": result.u})
    for row, expected, tolerance in [
        ("low", [0.2775, 0.1387, 0.0899, 0.0650, 0.0283], 1e-4),
        ("high", [0.2229, 0.3524, 0.4373, 0.5004, 0.6379], 1e-4),
        ("drift", [0.6328, 0.8034, 0.9202, 1.0101, 1.2566], 1e-4),
        ("nonlinearity", [0.0633, 0.0803, 0.0920, 0.1010, 0.1257], 1e-4),
        ("solid angle", [0.0238, 0.0262, 0.0240, 0.0212, 0.0127], 2e-4),
        ("combined", [0.788, 0.914, 1.032, 1.138, 1.417], 1e-3),
    ]:
        assert [budget[row] for budget in budgets] == approx(expected, abs=tolerance), row


def test_one_thermocouple_for_both_references_costs_more_than_two():
    separate = [
        measure(t, (shared(492.8, 0.8, "a"), shared(1000.0, 0.8, "b"))).u for t in OBSERVED_K
    ]
    error = shared(0.0, 0.8, "thermocouple")
    common = [measure(t, (492.8 + error, 1000.0 + error)).u for t in OBSERVED_K]
    assert separate == approx([0.356, 0.379, 0.446, 0.505, 0.639], abs=1e-3)
    assert common == approx([0.500, 0.491, 0.527, 0.565, 0.666], abs=1e-3)


def test_fig_4_the_references_give_a_quarter_to_seven_tenths_of_a_kelvin(tmp_path):
    """From the stored series, at Table 1's 2700 cm⁻¹. It has Fig 2's ratio and Eq 13 too."""
    scenes = [reference("low", 492.8, u=0.8), reference("high", 1000.0, u=0.8)]
    scenes += [Scene(f"at{number}", kelvin) for number, kelvin in enumerate(OBSERVED_K)]
    keys = "window_per_cm = [2460, 2900]\nmonte_carlo_draws = 0"
    result = kelvinlab.import_record(Interferometer(scans=16).record(tmp_path / "r", scenes, keys))

    def at_2700(series):
        per_cm = result.series["wavenumber"].values
        spectra = [result.series[f"at{number}.{series}"].values for number in range(5)]
        return np.array([np.interp(2700.0, per_cm, spectrum) for spectrum in spectra])

    assert at_2700("ratio") == approx([0.055037, 0.155594, 0.260853, 0.358349, 0.620461], abs=2e-4)
    assert at_2700("u_from_492_8_K") == approx([0.2775, 0.1387, 0.0899, 0.0650, 0.0283], abs=1e-3)
    assert at_2700("u_from_1000_0_K") == approx([0.2229, 0.3524, 0.4373, 0.5004, 0.6379], abs=1e-3)
    prefactors = np.array([1.3770, 1.3180, 1.2706, 1.2410, 1.2365])
    assert at_2700("ratio.u") / prefactors == approx(at_2700("ratio.u")[2] / 1.2706, rel=0.1)


def test_table_1s_thermocouple_readings_agree_with_its_results(tmp_path):
    read_K = [597.4, 688.2, 751.9, 798.2, 894.2]
    scenes = [reference("low", 492.8, u=0.4), reference("high", 1000.0, u=0.4)]
    for number, kelvin in enumerate(OBSERVED_K):
        contact = f"contact_temperature_K = {{ value = {read_K[number]}, u = 0.4 }}"
        scenes.append(Scene(f"at{number}", kelvin, f"{contact}\nsame_thermometer = true"))
    keys = "window_per_cm = [2650, 2750]\nthermometer_error_K = { value = 0, u = 0.7 }\n"
    record = Interferometer().record(tmp_path / "r", scenes, keys + "monte_carlo_draws = 0")
    result = kelvinlab.import_record(record)
    differences = [result[f"at{number}.difference"] for number in range(5)]
    assert [one.value for one in differences] == approx([0.6, 1.2, 0.4, 0.1, 0.2], abs=0.05)
    # Of the thermocouple's 0.7 K, the part that the references pass on to the result cancels.
    passed_on = np.array([0.500, 0.491, 0.527, 0.565, 0.666]) / 0.8
    common = [one.budget["thermometer (both references)"] for one in differences]
    assert common == approx(0.7 * (1 - passed_on), abs=0.005)
    assert [one.u for one in differences] == approx([0.51, 0.52, 0.52, 0.52, 0.53], abs=0.01)
    assert not any(one.doubtful for one in differences)


def test_the_solid_angle_lowers_the_temperature_until_it_is_corrected():
    assert measure(752.3, seen_at=1.00016).value - 752.3 == approx(-0.0240, abs=2e-4)
    assert measure(752.3, seen_at=1.00016, scale=1.00016).value == approx(752.3, abs=1e-9)


def test_resolution_correction_of_eq_14():
    ratios = [
        ratio_correction(
            PER_CM,
            low_K=492.8,
            high_K=1000.0,
            unknown_K=kelvin,
            line_variance_per_cm2=4.0**2 / 3,
            response_slope=0.0,
            c2_m_K=C2_ITS90_M_K,
        )[0]
        for kelvin in OBSERVED_K
    ]
    assert ratios == approx(np.array([-1.545, -2.478, -2.667, -2.546, -1.659]) * 1e-7, rel=1e-3)


def test_emissivity_correction_of_eqs_15_to_17():
    result = measure(
        752.3, emissivities=[shared(e, 1e-3 * e, "emissivity") for e in (0.99, 0.98, 0.95)]
    )
    ratio_per_K = (
        planck(2700.0, 752.3)
        * relative_slope_per_K(2700.0, 752.3)
        / (planck(2700.0, 1000.0) - planck(2700.0, 492.8))
    )
    assert result.value == approx(752.3, abs=1e-9)
    assert result.u * ratio_per_K == approx(3.85099e-4, abs=1e-9)


def test_eq_18_needs_emissivities_to_two_parts_in_ten_thousand():
    assert 0.1 * relative_slope_per_K(2600.0, 1000.0) / np.sqrt(3) == approx(2.212e-4, rel=1e-3)
