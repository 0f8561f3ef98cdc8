"""Figures. They use no pyplot and no global settings, so any thread may draw them."""
