"""The widgets that draw figures."""

import os

os.environ["PYQTGRAPH_QT_LIB"] = "PySide6"  # whichever other Qt packages are installed
