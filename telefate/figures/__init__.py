"""Figures for papers, and maps."""
