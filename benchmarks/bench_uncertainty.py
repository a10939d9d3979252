"""The uncertainty engine on Dufour's model at 2,500 wavenumbers."""

import numpy as np
from measuring import in_new_process, row, side_by_side

from kelvinlab.analysis.radiometry import brightness_temperature, planck
from kelvinlab.analysis.uncertainty import independent, mean, monte_carlo, shared

PER_CM = np.linspace(800, 3300, 2500)
RATIO = (planck(PER_CM, 752.3) - planck(PER_CM, 492.8)) / (planck(PER_CM, 1000.0) - planck(PER_CM, 492.8))


def inputs():
    return {
        "ratio": independent(RATIO, 1e-4, "noise"),
        "low": shared(492.8, 0.8, "low"),
        "high": shared(1000.0, 0.8, "high"),
        "scale": shared(1.0, 1e-4, "scale"),
    }


def model(ratio, low, high, scale):
    per_cm = PER_CM * scale
    spectrum = brightness_temperature(per_cm, ratio * planck(per_cm, high) + (1 - ratio) * planck(per_cm, low))
    return {"spectrum": spectrum, "mean": mean(spectrum)}


def ours():
    results = model(**inputs())
    return results["spectrum"].u, results["mean"].u, results["mean"].budget()


def with_gtc():
    from GTC import exp, log, reporting, type_b, ureal

    low, high, scale = ureal(492.8, 0.8), ureal(1000.0, 0.8), ureal(1.0, 1e-4)
    spectrum = []
    for per_cm, value in zip(PER_CM.tolist(), RATIO.tolist(), strict=True):
        c2_per_cm, ratio = 1.4388 * per_cm * scale, ureal(value, 1e-4)
        occupation = ratio / (exp(c2_per_cm / high) - 1) + (1 - ratio) / (exp(c2_per_cm / low) - 1)
        spectrum.append(c2_per_cm / log(1 + 1 / occupation))
    average = type_b.mean(spectrum)
    return [point.u for point in spectrum], average.u, reporting.budget(average, trim=0)


def ten_thousand_draws():
    return monte_carlo(model, inputs(), 10_000)["mean"].agrees


def rows():
    for mine, theirs in zip(ours()[:2], with_gtc(), strict=False):
        np.testing.assert_allclose(mine, theirs, rtol=1e-9)
    yield row("a 2,500-point budget, against GTC", *side_by_side(ours, with_gtc), "s", 0.01)
    agrees, peak_MB = in_new_process(ten_thousand_draws)
    assert agrees
    yield row("10,000 Monte Carlo draws of it: the process's peak memory, against the limit", peak_MB, 200, "MB", 1)
