"""Files of named arrays: NumPy's and MATLAB's."""
