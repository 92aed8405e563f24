"""One record for each kind of statistic. The tile and series graphs serve them all."""
