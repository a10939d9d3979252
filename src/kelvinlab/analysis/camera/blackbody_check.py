"""A large blackbody checked with a reference radiation thermometer (Ji 2014, section 3.1).

A test reads the five points of the face at each of the thermometer's emissivity settings. The
results are the three errors of Ji 2014, Eqs 11 and 12: inherent, repeatability, non-uniformity.
"""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.camera.blackbody import ERROR_AT_K, POINTS
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.readings import sound_groups
from kelvinlab.analysis.checks.repeats import resolution
from kelvinlab.analysis.checks.scatter import excess
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.radiometry import ZERO_CELSIUS_K
from kelvinlab.analysis.repeats import standard_deviation
from kelvinlab.analysis.scans import Moments
from kelvinlab.analysis.uncertainty import Uncertain, independent, polynomial_fit, shared
from kelvinlab.errors import AnalysisError, InputError

_POSSIBLE_ERROR_K = 100.0  # as for a certificate
_PLAUSIBLE_ERROR_K = 10.0
_PLAUSIBLE_ERROR_SHARE = 0.03  # of the temperature, for a hot source
_HARMLESS_MISFIT_K = 0.01
_FACE_DOF = len(POINTS) - 1


@dataclass(frozen=True)
class FaceReadings:
    """All the tests at one temperature, which is `low` or `high` by `name`.

    `excess_K` is the thermometer's reading less the blackbody's, by test, setting and point.
    """

    name: str
    indicated_K: float
    settings: Array
    excess_K: Array

    @property
    def by_test_K(self) -> Array:
        return self.excess_K.mean(axis=(1, 2))

    @property
    def by_setting_K(self) -> Array:
        return self.excess_K.mean(axis=(0, 2))

    @property
    def by_point_K(self) -> Array:
        return self.excess_K.mean(axis=(0, 1))


class FaceLog:
    """The readings at one temperature, as they come."""

    def __init__(self) -> None:
        self._indicated_K = Moments()
        self._tests: dict[int, dict[tuple[float, str], float]] = defaultdict(dict)

    def add(self, test: int, setting: float, point: str, read_K: float, indicated_K: float) -> None:
        """What the reference thermometer read, and what the blackbody indicated then."""
        self._indicated_K.add(indicated_K)
        self._tests[test][setting, point] = read_K - indicated_K

    def whole_tests(self, name: str) -> FaceReadings:
        """Those that have every point at every setting."""
        settings = sorted({setting for test in self._tests.values() for setting, _ in test})
        places = [(setting, point) for setting in settings for point in POINTS]
        whole = [test for test in self._tests.values() if len(test) == len(places)]
        rows = [[test[place] for place in places] for test in whole]
        excess_K = np.reshape(rows, (len(whole), len(settings), len(POINTS)))
        return FaceReadings(name, float(self._indicated_K.mean), np.array(settings), excess_K)


@dataclass(frozen=True)
class ReferenceErrors:
    """The reference reads too high by `error_K` at 25 °C, and by `slope` more for each kelvin."""

    error_K: Uncertain | float
    slope: Uncertain | float


def _require_possible(face: FaceReadings, findings: Findings) -> None:
    """Refuse what cannot be a check of a blackbody, and doubt what hardly could."""
    if len(face.excess_K) < 2:
        raise AnalysisError(
            f"the {face.name} temperature needs two whole tests, or its repeatability is unknown"
        )
    for setting in face.settings:
        if not 0 < setting <= 1:
            slip = "it may be in per cent" if 10 <= setting <= 100 else "check that column"
            raise InputError(f"an emissivity is above 0 and at most 1, not {setting:g}; {slip}")

    excess_K = float(np.median(face.excess_K))
    seen = (
        f"{face.name}: the thermometer reads {excess_K:+.4g} K from the set {face.indicated_K:g} K"
    )
    if abs(abs(excess_K) - ZERO_CELSIUS_K) < _PLAUSIBLE_ERROR_K:
        advice = "one may be in °C and the other in kelvin; give both in one unit"
    else:
        advice = "check that the readings are there, and in the unit of the temperature's column"
    if abs(excess_K) > _POSSIBLE_ERROR_K:
        raise InputError(f"{seen}; {advice}")
    most_K = max(_PLAUSIBLE_ERROR_K, _PLAUSIBLE_ERROR_SHARE * face.indicated_K)
    findings.require("physical range", Evidence.certain(abs(excess_K) > most_K), seen, advice)


def _require_resolution(face: FaceReadings, findings: Findings) -> None:
    spread_K = np.ptp(face.excess_K, axis=(0, 2))
    findings.require(
        "resolution",
        Evidence.certain(not spread_K.any()),
        f"{face.name}: the thermometer's readings are identical at every point and in every test",
        "it is stuck, or its resolution hides the blackbody's scatter",
    )


def _without_spikes(face: FaceReadings, findings: Findings) -> FaceReadings:
    """Each spike is replaced by what the other tests read at that setting and point."""
    # Each test settles a little apart from the others.
    usual_K = np.median(face.excess_K, axis=0)
    offsets_K = np.median(face.excess_K - usual_K, axis=(1, 2), keepdims=True)
    aligned_K = face.excess_K - offsets_K

    groups = list(aligned_K.reshape(len(aligned_K), -1).T)  # one for each setting and point
    expected_K = np.repeat(np.median(aligned_K, axis=(0, 2)), len(POINTS))
    step_K = resolution(face.excess_K.round(6))
    masks = sound_groups(findings, face.name, groups, expected_K, unit="K", step=step_K)
    mended = [
        np.where(kept, group, group[kept].mean()) for group, kept in zip(groups, masks, strict=True)
    ]
    return replace(face, excess_K=np.transpose(mended).reshape(aligned_K.shape) + offsets_K)


def _noise_of_a_setting(face: FaceReadings) -> float:
    """The variance that the thermometer's noise gives the mean at one setting.

    That noise is what is left when the test, the setting and the point have each had their share.
    """
    tests, settings, points = face.excess_K.shape
    left_K = face.excess_K - face.excess_K.mean(axis=0)
    left_K -= left_K.mean(axis=(1, 2), keepdims=True)
    dof = (tests - 1) * (settings * points - 1)
    return np.sum(left_K**2) / dof / (tests * points)


def _at_emissivity(
    face: FaceReadings, emissivity: Uncertain, identity: str, outcome: Outcome
) -> Uncertain | float:
    """The mean excess, if the thermometer were set to the blackbody's true emissivity."""
    means_K = face.by_setting_K
    if len(means_K) == 1:
        outcome.warn(
            "one emissivity setting cannot show how much the emissivity matters; "
            "that is not in the budget"
        )
        return means_K[0]
    offset, slope = polynomial_fit(face.settings, means_K, 1)
    dof = len(means_K) - 2
    misfit = np.sum((means_K - offset - slope * face.settings) ** 2) / max(dof, 1)
    is_rough = outcome.findings.mend(
        "scatter",
        excess(misfit, _noise_of_a_setting(face) + _HARMLESS_MISFIT_K**2, dof),
        f"at {face.indicated_K:.1f} K the readings do not follow the emissivity setting smoothly",
        "their scatter is in the budget",
    )
    if is_rough:
        scattered_K = independent(
            means_K,
            np.sqrt(misfit),
            "emissivity settings",
            identity=f"{identity}:settings",
            dof=dof,
            unit="K",
        )
        offset, slope = polynomial_fit(face.settings, scattered_K, 1)
    return offset + slope * emissivity


def _inherent_error_K(
    face: FaceReadings,
    emissivity: Uncertain,
    reference: ReferenceErrors,
    identity: str,
    outcome: Outcome,
) -> Uncertain:
    """The face's true temperature, less what the blackbody indicates."""
    own = f"{identity}:{face.name}"
    tests = len(face.by_test_K)
    u_K = face.by_test_K.std(ddof=1) / tests**0.5
    unrepeatable_K = shared(0.0, u_K, "repeatability", identity=own, dof=tests - 1, unit="K")
    seen_K = _at_emissivity(face, emissivity, own, outcome) + unrepeatable_K
    return seen_K - reference.error_K - reference.slope * (face.indicated_K - ERROR_AT_K)


def _add_one_temperature(
    face: FaceReadings, inherent_K: Uncertain, identity: str, outcome: Outcome
) -> None:
    """The last column of Ji 2014, Tables 1 and 2."""
    name = face.name
    repeatability_K = standard_deviation(
        face.by_test_K.var(ddof=1), len(face.by_test_K) - 1, f"{identity}:{name}:repeatability"
    )
    unevenness_K = standard_deviation(face.by_point_K.var(ddof=1), _FACE_DOF, f"{identity}:face")
    outcome.add(f"{name}.inherent_error", inherent_K, "K")
    outcome.add(f"{name}.repeatability", repeatability_K, "K")
    outcome.add(f"{name}.non_uniformity", unevenness_K, "K")
    outcome.add(f"{name}.setting", face.settings, "")
    outcome.add(f"{name}.by_setting", face.by_setting_K, "K")
    outcome.add(f"{name}.by_point", face.by_point_K - face.by_point_K.mean(), "K")


def _pooled_repeatability_K(low: FaceReadings, high: FaceReadings, identity: str) -> Uncertain:
    both = [low.by_test_K, high.by_test_K]
    squares = sum(tests_K.var() * len(tests_K) for tests_K in both)
    dof = sum(len(tests_K) - 1 for tests_K in both)
    return standard_deviation(squares / dof, dof, f"{identity}:repeatability")


def _add_calibration(
    low: FaceReadings,
    high: FaceReadings,
    inherent_K: dict[str, Uncertain],
    identity: str,
    outcome: Outcome,
) -> None:
    """The four values that later measurements take, from both temperatures together."""
    step_K = high.indicated_K - low.indicated_K
    slope = (inherent_K["low"] - inherent_K["high"]) / step_K
    error_K = slope * (ERROR_AT_K - low.indicated_K) - inherent_K["low"]

    pattern = (high.by_point_K - low.by_point_K) / step_K
    non_uniformity = standard_deviation(pattern.var(ddof=1), _FACE_DOF, f"{identity}:face")
    # Five points are a sample of the face, so their mean is not quite the face's.
    sampling_u = non_uniformity.value / len(POINTS) ** 0.5
    sampling = shared(
        0.0, sampling_u, "five points", identity=f"{identity}:points", dof=_FACE_DOF, unit=""
    )

    outcome.add("thermometer_error_K", error_K, "K")
    outcome.add("thermometer_slope", slope + sampling, "")
    outcome.add("repeatability_K", _pooled_repeatability_K(low, high, identity), "K")
    outcome.add("non_uniformity", non_uniformity, "")


def analyse(
    low: FaceReadings,
    high: FaceReadings,
    emissivity: Uncertain,
    reference: ReferenceErrors,
    identity: str,
    outcome: Outcome,
) -> None:
    """Add the errors at each temperature, and the blackbody's calibration."""
    sound = {}
    inherent_K = {}
    for recorded in (low, high):
        _require_possible(recorded, outcome.findings)
        _require_resolution(recorded, outcome.findings)
        face = _without_spikes(recorded, outcome.findings)
        sound[face.name] = face
        inherent_K[face.name] = _inherent_error_K(face, emissivity, reference, identity, outcome)
        _add_one_temperature(face, inherent_K[face.name], identity, outcome)
    _add_calibration(sound["low"], sound["high"], inherent_K, identity, outcome)
    advice = "the thermometer does not see the blackbody"
    outcome.require_within("thermometer_slope", -0.5, 0.5, advice, None)
