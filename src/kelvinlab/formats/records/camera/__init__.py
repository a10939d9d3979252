"""The records of the infrared camera and its blackbody."""
