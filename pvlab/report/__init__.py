"""The printed report."""

from pvlab.report._writing import check_report_path, write_report

__all__ = ["check_report_path", "write_report"]
