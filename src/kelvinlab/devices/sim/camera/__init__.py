"""The simulated bench of the infrared camera and its blackbody."""
