"""Warnings: what speaks against believing a curve or a fit."""
