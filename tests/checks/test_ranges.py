"""Every stated quantity has a range, and what lies outside it is refused or doubted by name."""

from typing import get_args

import pytest
from pydantic import BaseModel
from registered import EXPERIMENTS, REGISTRY

from kelvinlab.analysis.sdwt.response import RESPONSE_VALUES
from kelvinlab.errors import InputError
from kelvinlab.plans.parameters import checked, parameter_model
from kelvinlab.profile.lab_file import load_lab
from kelvinlab.settings.bounds import bounds_of
from kelvinlab.settings.plausibility import doubts_of, require_possible
from kelvinlab.settings.quantity import Quantity
from kelvinlab.settings.ranges.general import GENERAL

RANGES = {key: one for kind in EXPERIMENTS.values() for key, one in kind.ranges.items()}
FAMILIES = {family.name: family for family in REGISTRY.families}


def types_in(annotation):
    yield annotation
    for inner in get_args(annotation):
        yield from types_in(inner)


def numeric_keys(model, parent=""):
    """Each as a key and its parent. Whole numbers are counts, which the limit on events bounds."""
    for key, field in model.model_fields.items():
        types = [kind for kind in types_in(field.annotation) if isinstance(kind, type)]
        if bounds_of(RANGES, key, parent) or float in types or Quantity in types:
            yield key, parent
            continue
        for kind in types:
            if issubclass(kind, BaseModel):
                yield from numeric_keys(kind, key)


def keys_of(family):
    """Each key that can be stated in a family, with its parent and the ranges that test it."""
    for kind in family.by_name.values():
        parameters = kind.plan and parameter_model(kind.plan)
        for model in filter(None, [kind.callback.Settings, kind.record, parameters]):
            for key, parent in numeric_keys(model):
                yield key, parent, kind.ranges
    for role in family.roles.values():
        for key, parent in numeric_keys(role.device.Config):
            if bounds_of(RANGES, key) or key[-2:] != "_s":  # a device's times have their own rule
                yield key, parent, role.ranges


@pytest.mark.parametrize("name", FAMILIES)
def test_every_number_that_can_be_stated_has_a_range(name):
    keys = list(keys_of(FAMILIES[name]))
    assert len(keys) > 50
    assert {key for key, parent, ranges in keys if not bounds_of(ranges, key, parent)} == set()


@pytest.mark.parametrize("name", FAMILIES)
def test_every_range_of_a_family_is_that_of_one_of_its_keys(name):
    keys = list(keys_of(FAMILIES[name]))
    used = {text for key, parent, _ in keys for text in (key, f"{parent}.{key}")}
    assert set(keys[0][2]) - set(GENERAL) - used == set()


def test_a_key_has_the_same_range_in_every_family():
    for kind in EXPERIMENTS.values():
        assert kind.ranges == {key: RANGES[key] for key in kind.ranges}


def test_whatever_a_certificate_may_give_is_possible():
    for name, calibrated in REGISTRY.calibrated.items():
        if name in RESPONSE_VALUES:  # which a certificate leaves unbounded
            continue
        for bounds in bounds_of(RANGES, name):
            assert bounds.is_possible(calibrated.low), name
            assert bounds.is_possible(calibrated.high), name


def test_the_simulated_lab_and_every_default_are_plausible():
    stated = [entry.config for entry in load_lab(None).devices.values()]
    stated += [checked(kind.plan, {}, RANGES, name) for name, kind in EXPERIMENTS.items()]
    for settings in stated:
        require_possible(settings, RANGES)
        assert doubts_of(settings, RANGES) == []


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
    require_possible(stated, RANGES)
    assert doubts_of(stated, RANGES) == []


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
    require_possible(stated, RANGES)
    (doubt,) = doubts_of(stated, RANGES)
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
        require_possible(stated, RANGES)


def test_an_impossible_constant_or_parameter_is_refused_where_it_is_stated(lab_file):
    with pytest.raises(InputError, match=r"devices\.blackbody: thermometer_error_K: .* in mK"):
        load_lab(lab_file(blackbody="thermometer_error_K = 1500"))
    with pytest.raises(InputError, match=r"sdwt: furnace_K: .* decimal mark"):
        EXPERIMENTS["sdwt"].parameters(None, {"furnace_K": 2760000})
