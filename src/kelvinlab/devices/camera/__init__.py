"""The devices of the infrared camera and its blackbody."""
