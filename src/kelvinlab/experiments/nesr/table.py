"""The experiments of this family."""

from kelvinlab.callbacks.nesr import figures
from kelvinlab.callbacks.nesr.sensor import STATED_COMPONENTS, Nesr
from kelvinlab.callbacks.nesr.sphere import SphereCharacterisation
from kelvinlab.devices.sim.nesr import truth
from kelvinlab.experiments.experiment import Experiment
from kelvinlab.formats.records.nesr import NesrRecord
from kelvinlab.plans.nesr import sphere
from kelvinlab.plans.nesr.sensor import nesr

EXPERIMENTS = [
    Experiment(
        nesr,
        Nesr,
        figures.nesr,
        truth.nesr,
        NesrRecord,
        uses=dict.fromkeys(STATED_COMPONENTS, "sphere") | {"thermometer_error_K": "cavity"},
    ),
    *(
        Experiment(
            plan,
            SphereCharacterisation,
            figures.sphere,
            truth.sphere,
            uses=uses,
            calibrates="sphere",
        )
        for plan in sphere.PLANS
        for uses in [
            {"thermometer_error_K": "cavity"}
            if plan.__name__ in sphere.USE_THE_CAVITY_SCALE
            else {}
        ]
    ),
]
