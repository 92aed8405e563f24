from . import plot as plot
from .cohort.arrays import from_counts as from_counts
from .cohort.arrays import from_probabilities as from_probabilities
from .cohort.core import Cohort as Cohort
from .errors import ClonoshareError as ClonoshareError
from .errors import ClonoshareWarning as ClonoshareWarning
from .models.simulation.folder import simulate as simulate
