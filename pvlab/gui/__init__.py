"""The technician's window. It has no public Python names: `pvlab gui` opens it."""
