"""The plans of the infrared camera and its blackbody."""
