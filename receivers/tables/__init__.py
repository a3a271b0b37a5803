"""Layouts of metadata tables. docs/study.md describes their keys."""
