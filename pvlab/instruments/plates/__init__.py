"""Plate controllers."""
