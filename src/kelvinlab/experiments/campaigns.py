"""The mean of an experiment's runs, as an experiment of its own."""

from collections.abc import Callable
from contextlib import suppress

from kelvinlab.callbacks.campaign.mean import MeanOfRuns
from kelvinlab.errors import PluginError
from kelvinlab.experiments.experiment import Experiment
from kelvinlab.journal.campaign import CAMPAIGN


def campaign_of(name: str, find: Callable[[str], Experiment | None]) -> Experiment:
    """For the runs of this experiment. Those of a plug-in that is gone can still be combined."""
    experiment = None
    with suppress(PluginError):
        experiment = find(name)
    if experiment is None or experiment.callback is None:
        return Experiment(callback=MeanOfRuns, name=CAMPAIGN)
    scales = {"SCALES": experiment.callback.Settings.SCALES}
    callback = type(experiment.campaign.__name__, (experiment.campaign,), scales)
    return Experiment(callback=callback, name=CAMPAIGN)
