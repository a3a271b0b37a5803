"""Mortality from tags recovered in the catch, by the methods of Ahrenholz (1981)."""
