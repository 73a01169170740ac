"""One module per kind of dataset; `data.catalog` describes what each provides."""
