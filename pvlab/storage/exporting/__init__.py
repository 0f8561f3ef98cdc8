"""Results as CSV, xlsx or NeXus files."""

from pvlab.storage.exporting.files import check_target, export

__all__ = ["check_target", "export"]
