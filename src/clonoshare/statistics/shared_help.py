"""Numpydoc text for the options and results that the statistics have in common."""

#: Entries for ``documented``. ``options`` explains every key of ``sharing.Options``.
HELP = {
    "interval": """
        interval : {"subsample", "confidence", "prediction"}, default "subsample"
            What ``lower`` and ``upper`` should hold. "subsample": the count in a draw from the
            cells that were sequenced; it has no width at full depth. "confidence": the mean
            count over fresh samples of this depth from the same people. "prediction": the count
            in one fresh set of samples, such as replicate libraries. The last two need counts
            of cells, drawn without replacement. None of them is variation between people.
        """,
    "options": """
        replace : bool, optional
            Whether each cell is put back before the next is drawn. By default counts are drawn
            without replacement; probabilities are always drawn with it.
        method : {"auto", "tiles", "series"}, default "auto"
            How the variance is summed. "tiles" adds up every pair of clones. "series" gives the
            same sum in linear time, to within ``variance_error``. "auto" takes tiles where they
            are cheap.
        level : float, default 0.95
            The level of the intervals, between 0 and 1.
        rtol : float, default 1e-6
            The relative error that the series should reach in the variance.
        checkpoint : str, path or False, optional
            A folder in which tiles keep their finished work, so that the same call can resume.
            By default, runs of over a minute use the user's cache folder; False turns that off.
        """,
    "variables": """
        ``expected`` and ``variance`` are the count's mean and variance over all draws from these
        cells, and ``variance_error`` is how far that variance may be from the exact one.
        ``lower`` and ``upper`` are the interval. ``fano`` is variance over mean, and NaN where
        the mean is 0. A confidence or prediction interval adds ``standard_error``: that of
        ``expected``, as an estimate for the people. The attributes hold the settings and the
        method used.
        """,
}
