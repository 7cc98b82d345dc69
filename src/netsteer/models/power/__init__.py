"""A grid with its real dynamics, linearised by ANDES, which is the optional `power` extra."""
