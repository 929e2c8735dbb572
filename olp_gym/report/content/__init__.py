"""What the reports say, as cells and sentences. The folder above sets it in each format."""
