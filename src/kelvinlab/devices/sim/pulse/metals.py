"""The metals that the simulator knows.

Where niobium and titanium glow, their values are those of Boboridis 2001, chapter 6. Their colder
values are assumed, and so are all those of hafnium and the alloy: they are no reference data.
"""

import numpy as np

from kelvinlab.devices.pulse.shot_chamber import Metal
from kelvinlab.devices.sim.pulse.wire import ROOM_K


def _hot_niobium() -> list[list[float]]:
    """Its heat capacity from 1600 K to melting (Boboridis 2001, Eq 6.8)."""
    pairs = []
    for temperature_K in np.linspace(1600.0, 2736.0, 24):
        above_K = temperature_K - 1600
        pairs.append([temperature_K, 30.0 + 4.7e-3 * above_K + 7.8e-6 * above_K**2])
    return pairs


def _titanium_emittance() -> list[list[float]]:
    """It falls in the solid, is 0.52 while melting, and falls to 0.40 in the liquid.

    So says Boboridis 2001, section 6.2.1. The shapes of the two falls are assumed.
    """
    pairs = [[ROOM_K, 0.60], [1400.0, 0.56]]
    for share in np.linspace(0.0, 1.0, 57):
        pairs.append([1941.0 + 560.0 * share, 0.40 + 0.12 * (1 - share) ** 3])
    return pairs


METALS = {
    "niobium": Metal(
        melting_K=2736.0,
        fusion_kJ_per_mol=32.0,
        solid_heat_capacity=[[ROOM_K, 24.6], *_hot_niobium()],
        solid_resistivity=[[ROOM_K, 15.0], [1600.0, 60.8], [2736.0, 88.29]],
        liquid_heat_capacity=38.9,
        liquid_resistivity=[[2736.0, 98.45], [9000.0, 123.19]],
        solid_nk=(2.9, 3.7),
        liquid_nk=(3.2, 4.25),
    ),
    "titanium": Metal(
        melting_K=1941.0,
        fusion_kJ_per_mol=13.2,
        solid_heat_capacity=[
            [ROOM_K, 29.0],
            [1166.0, 29.0],
            [1166.1, 29.6],
            [1399.9, 29.6],
            [1400.0, 37.6],
        ],
        solid_resistivity=[
            [ROOM_K, 45.0],
            [700.0, 120.0],
            [1166.0, 160.0],
            [1166.000001, 144.4],
            [1500.0, 149.6],
            [1941.0, 156.52],
        ],
        liquid_heat_capacity=35.3,
        liquid_resistivity=[[1941.0, 156.96], [9000.0, 111.2]],
        solid_nk=(2.9, 3.4),
        liquid_nk=(2.9, 3.75),
        transition_K=1166.0,
        transition_kJ_per_mol=4.2,
        emittance=_titanium_emittance(),
    ),
    "hafnium": Metal(  # its transition, unlike titanium's, is hot enough for the pyrometer
        melting_K=2504.0,
        fusion_kJ_per_mol=26.0,
        solid_heat_capacity=[[ROOM_K, 25.7], [2015.0, 37.0], [2015.1, 34.0], [2504.0, 37.0]],
        solid_resistivity=[
            [ROOM_K, 34.0],
            [1200.0, 140.0],
            [2015.0, 168.0],
            [2015.000001, 156.0],
            [2504.0, 162.0],
        ],
        liquid_heat_capacity=42.0,
        liquid_resistivity=[[2504.0, 172.0], [9000.0, 190.0]],
        solid_nk=(2.9, 3.3),
        liquid_nk=(2.9, 3.6),
        transition_K=2015.0,
        transition_kJ_per_mol=5.9,
    ),
    "niobium-titanium": Metal(  # the alloy of Boboridis 2001, chapter 8
        melting_K=2160.0,
        liquidus_K=2240.0,
        fusion_kJ_per_mol=22.0,
        solid_heat_capacity=[[ROOM_K, 25.0], [2160.0, 37.0]],
        solid_resistivity=[[ROOM_K, 70.0], [2160.0, 122.0]],
        liquid_heat_capacity=40.0,
        liquid_resistivity=[[2240.0, 131.0], [9000.0, 140.0]],
        solid_nk=(2.9, 3.6),
        liquid_nk=(3.0, 3.95),
    ),
}
