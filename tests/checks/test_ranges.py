"""Every stated quantity has a range, and what lies outside it is refused or doubted by name."""

from typing import get_args

import pytest
from pydantic import BaseModel

from kelvinlab.errors import InputError
from kelvinlab.experiments import CALLBACKS, EXPERIMENTS, RECORDS
from kelvinlab.plans.parameters import checked, parameter_model
from kelvinlab.profile.lab_file import load_lab
from kelvinlab.profile.roles import ROLES
from kelvinlab.settings.calibrations import CALIBRATED, RESPONSE_VALUES
from kelvinlab.settings.plausibility import doubts_of, require_possible
from kelvinlab.settings.quantity import Quantity
from kelvinlab.settings.ranges import RANGES, bounds_of


def types_in(annotation):
    yield annotation
    for inner in get_args(annotation):
        yield from types_in(inner)


def numeric_keys(model, parent=""):
    """Each as a key and its parent. Whole numbers are counts, which the limit on events bounds."""
    for key, field in model.model_fields.items():
        types = [kind for kind in types_in(field.annotation) if isinstance(kind, type)]
        if bounds_of(key, parent) or float in types or Quantity in types:
            yield key, parent
            continue
        for kind in types:
            if issubclass(kind, BaseModel):
                yield from numeric_keys(kind, key)


@pytest.fixture(scope="module")
def every_key():
    models = [callback.Settings for callback in CALLBACKS.values()] + list(RECORDS.values())
    models += [parameter_model(experiment.plan) for experiment in EXPERIMENTS.values()]
    keys = {pair for model in models for pair in numeric_keys(model)}
    of_devices = {pair for role in ROLES.values() for pair in numeric_keys(role.device.Config)}
    # A device's times have their own rule, and a certificate's values go by their names.
    keys |= {(key, parent) for key, parent in of_devices if bounds_of(key) or key[-2:] != "_s"}
    return keys - {("values", "")}


def test_every_number_that_can_be_stated_has_a_range(every_key):
    assert len(every_key) > 150
    assert sorted(pair for pair in every_key if not bounds_of(*pair)) == []


def test_every_range_is_that_of_a_key(every_key):
    used = {name for key, parent in every_key for name in (key, f"{parent}.{key}")}
    assert set(RANGES) - used == set()


def test_whatever_a_certificate_may_give_is_possible():
    for name in set(CALIBRATED) - set(RESPONSE_VALUES):  # which a certificate leaves unbounded
        calibrated = CALIBRATED[name]
        for bounds in bounds_of(name):
            assert bounds.is_possible(calibrated.low), name
            assert bounds.is_possible(calibrated.high), name


def test_the_simulated_lab_and_every_default_are_plausible():
    stated = [entry.config for entry in load_lab(None).devices.values()]
    stated += [checked(experiment.plan, {}, name) for name, experiment in EXPERIMENTS.items()]
    for settings in stated:
        require_possible(settings)
        assert doubts_of(settings) == []


@pytest.mark.parametrize(
    "stated",
    [
        {"temperature_K": [4.2, 77.0, 3300.0], "surroundings_K": 80.0},
        {"melting_temperature_K": [234.3, 3695.0, 4800.0]},
        {"molar_mass_kg_per_mol": [0.00694, 0.238], "density_kg_per_m3": [534.0, 22590.0]},
        {"linear_density_kg_per_m": [1.3e-6, 0.6], "effective_length_mm": [5.0, 300.0]},
        {"emittance": Quantity(value=0.04, u=0.02), "calibration_signal_V": 30000.0},
    ],
)
def test_an_unusual_laboratory_raises_no_doubt(stated):
    require_possible(stated)
    assert doubts_of(stated) == []


@pytest.mark.parametrize(
    ("stated", "words"),
    [
        ({"effective_length_mm": 0.023}, "it may be in metres"),
        ({"linear_density_kg_per_m": 16.82}, "it may be in g/m"),
        ({"incidence_deg": 1.22}, "it may be in radians"),
        ({"surroundings_K": 22.0}, "it may be in °C"),
        ({"housing_K": 574.0}, "it may be in kelvin"),
        ({"signal_relative_u": 0.5}, "it may be in per cent"),
        ({"lamp_spectrum": [(0.5, 1.0), (0.9, 2.0)]}, "it may be in µm"),
        ({"expansion": {"liquid": [[2750.0, 109.0], [3000.0, 112.0]]}}, "it may be in per cent"),
        ({"emissivity": Quantity(value=0.97, u=1.15)}, "large uncertainty"),
        ({"thermometer_error_K": Quantity(value=0.0, u=50.0)}, "large uncertainty"),
        ({"density_kg_per_m3": Quantity(value=8570.0, u=0.017)}, "small uncertainty"),
    ],
)
def test_the_implausible_is_doubted_with_its_slip(stated, words):
    require_possible(stated)
    (doubt,) = doubts_of(stated)
    assert words in f"{doubt.seen}; {doubt.advice}"


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"specimen": {"molar_mass_kg_per_mol": 92.91}}, "specimen.molar_mass.* in g/mol$"),
        ({"wavelength_nm": 0.6563}, "at least 100 and at most 20000 nm, not 0.6563; .* in µm$"),
        ({"emissivity": 0.0}, "must be above 0 and at most 1, not 0; check"),
        ({"values": {"thermometer_slope": Quantity(value=8.0)}}, "values.thermometer_slope"),
    ],
)
def test_the_impossible_is_refused_with_its_slip(stated, message):
    with pytest.raises(InputError, match=message):
        require_possible(stated)


def test_an_impossible_constant_or_parameter_is_refused_where_it_is_stated(lab_file):
    with pytest.raises(InputError, match=r"devices\.blackbody: thermometer_error_K: .* in mK"):
        load_lab(lab_file(blackbody="thermometer_error_K = 1500"))
    with pytest.raises(InputError, match=r"sdwt: furnace_K: .* decimal mark"):
        checked(EXPERIMENTS["sdwt"].plan, {"furnace_K": 2760000}, "sdwt")
