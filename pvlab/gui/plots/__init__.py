"""Figures as plain data, and the widget that draws them."""

import os

os.environ["PYQTGRAPH_QT_LIB"] = "PySide6"  # whichever other Qt packages are installed
