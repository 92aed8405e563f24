"""Models that give each sequence a generation probability, such as OLGA and SONIA."""
