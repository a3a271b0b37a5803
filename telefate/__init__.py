"""Fish fates and mortality rates from acoustic telemetry."""

__version__ = "0.1.0"
