"""The results: frozen data, its JSON and its wording. A kind of result is one file."""
