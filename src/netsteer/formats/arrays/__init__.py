"""Files of arrays: NumPy, MATLAB and Matrix Market."""
