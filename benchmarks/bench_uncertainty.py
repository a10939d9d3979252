"""The uncertainty engine on Dufour's model at 2,500 wavenumbers."""

import warnings

import numpy as np
from measuring import in_new_process, row, side_by_side

from kelvinlab.analysis.radiometry import brightness_temperature, planck
from kelvinlab.analysis.uncertainty import independent, mean, monte_carlo, shared

PER_CM = np.linspace(800, 3300, 2500)
LOW = planck(PER_CM, 492.8)
RATIO = (planck(PER_CM, 752.3) - LOW) / (planck(PER_CM, 1000.0) - LOW)


def inputs():
    return {
        "ratio": independent(RATIO, 1e-4, "noise"),
        "low": shared(492.8, 0.8, "low"),
        "high": shared(1000.0, 0.8, "high"),
        "scale": shared(1.0, 1e-4, "scale"),
    }


def model(ratio, low, high, scale):
    per_cm = PER_CM * scale
    radiance = ratio * planck(per_cm, high) + (1 - ratio) * planck(per_cm, low)
    spectrum = brightness_temperature(per_cm, radiance)
    return {"spectrum": spectrum, "mean": mean(spectrum)}


def ours():
    results = model(**inputs())
    return results["spectrum"].u, results["mean"].u, results["mean"].budget()


def with_gtc():
    from GTC import exp, log, reporting, type_b, ureal

    low = ureal(492.8, 0.8)
    high = ureal(1000.0, 0.8)
    scale = ureal(1.0, 1e-4)
    spectrum = []
    for per_cm, value in zip(PER_CM.tolist(), RATIO.tolist(), strict=True):
        c2_per_cm = 1.4388 * per_cm * scale
        ratio = ureal(value, 1e-4)
        occupation = ratio / (exp(c2_per_cm / high) - 1) + (1 - ratio) / (exp(c2_per_cm / low) - 1)
        spectrum.append(c2_per_cm / log(1 + 1 / occupation))
    average = type_b.mean(spectrum)
    return [point.u for point in spectrum], average.u, reporting.budget(average, trim=0)


def with_uncertainties():
    from uncertainties import ufloat, unumpy

    low = ufloat(492.8, 0.8)
    high = ufloat(1000.0, 0.8)
    scale = ufloat(1.0, 1e-4)
    spectrum = temperatures(unumpy.uarray(RATIO, 1e-4), low, high, scale, unumpy)
    average = spectrum.mean()
    return unumpy.std_devs(spectrum), average.std_dev, average.error_components()


def temperatures(ratio, low, high, scale, functions=np):
    """The same model, as the peers' users would write it."""
    c2_per_cm = 1.4388 * PER_CM * scale
    from_high = ratio / (functions.exp(c2_per_cm / high) - 1)
    from_low = (1 - ratio) / (functions.exp(c2_per_cm / low) - 1)
    return c2_per_cm / functions.log(1 + 1 / (from_high + from_low))


def with_punpy(draws, model, errors=(1e-4, 0.8, 0.8, 1e-4)):
    """In its quickest mode, which hands the model all the draws at once."""
    import punpy

    warnings.filterwarnings("ignore", module="punpy")

    def of_draws(ratio, *scalars):
        return model(temperatures(ratio.T, *(np.reshape(x, (-1, 1)) for x in scalars)).T)

    values = [RATIO, 492.8, 1000.0, 1.0]
    errors = [np.full(len(RATIO), errors[0]), *errors[1:]]
    return punpy.MCPropagation(draws, parallel_cores=0).propagate_random(of_draws, values, errors)


def punpy_draws():
    return float(np.ravel(with_punpy(10_000, lambda spectra: spectra.mean(axis=0)[None]))[0])


def punpy_budget():
    """A component at a time, by 1,000 draws, which give each to 2 %.

    punpy's law of propagation is far slower.
    """
    return np.linalg.norm(
        [with_punpy(1000, np.asarray, u) for u in np.diag([1e-4, 0.8, 0.8, 1e-4])], axis=0
    )


def ten_thousand_draws():
    """With the analyses' own Planck functions, which guard against overflow. punpy's do not."""
    return monte_carlo(model, inputs(), 10_000)["mean"].u


def rows():
    for name, peer in (("GTC", with_gtc), ("uncertainties", with_uncertainties)):
        for mine, theirs in zip(ours()[:2], peer(), strict=False):
            np.testing.assert_allclose(mine, theirs, rtol=1e-9)
        yield row(f"a 2,500-point budget, against {name}", *side_by_side(ours, peer), "s", 0.01)
    np.testing.assert_allclose(ours()[0], punpy_budget(), rtol=0.1)
    yield row("the same, against punpy", *side_by_side(ours, punpy_budget, repeats=3), "s", 0.01)
    our_u, our_MB = in_new_process(ten_thousand_draws)
    their_u, their_MB = in_new_process(punpy_draws)
    np.testing.assert_allclose([our_u, their_u], ours()[1], rtol=0.05)
    yield row(
        "10,000 Monte Carlo draws of it, against punpy",
        *side_by_side(ten_thousand_draws, punpy_draws),
        "s",
        0.5,
    )
    yield row("the same: peak memory", our_MB, their_MB, "MB", 0.25)
