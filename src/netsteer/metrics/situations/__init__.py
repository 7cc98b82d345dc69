"""Any metric over several situations: their worst, or their mean."""
