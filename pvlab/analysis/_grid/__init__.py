"""A temperature × irradiance grid as a model of the device."""
