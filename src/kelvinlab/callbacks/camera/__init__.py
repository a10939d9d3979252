"""The callbacks of the infrared camera and its blackbody."""
