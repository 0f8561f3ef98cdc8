"""The physics of the bench: plate, junction, light and circuit, on one time line."""
