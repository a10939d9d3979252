"""The settings of the infrared camera and its blackbody."""
