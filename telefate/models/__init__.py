"""The estimators: tables or arrays in, estimates out. None knows of a study folder."""
