"""One HTML page about a cohort. ``gathering`` makes tables; ``page`` draws from them alone."""

from clonoshare.report.run import Report, render_report, write_report

__all__ = ["Report", "render_report", "write_report"]
