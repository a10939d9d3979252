"""The roles that a laboratory can fill, and how the simulated one fills them."""

from kelvinlab.profile.roles import camera, infrared, pulse, spectroradiometer

ROLES = infrared.ROLES | pulse.ROLES | spectroradiometer.ROLES | camera.ROLES
