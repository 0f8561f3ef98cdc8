"""The printed report."""

from pvlab.report._paperwork import ReportDetails
from pvlab.report._writing import check_report_path, write_report

__all__ = ["ReportDetails", "check_report_path", "write_report"]
