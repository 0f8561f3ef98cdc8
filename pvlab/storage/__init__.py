"""Files: the HDF5 run file, other labs' files in, and exports out."""
