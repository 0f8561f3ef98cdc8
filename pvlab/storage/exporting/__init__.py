"""Results as CSV, xlsx or NeXus files."""

from pvlab.storage.exporting._files import check_target, export

__all__ = ["check_target", "export"]
