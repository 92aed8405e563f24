"""What a row says: its junction, genes, count, cell and sample."""
