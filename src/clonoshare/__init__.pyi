from .errors import ClonoshareError as ClonoshareError
from .errors import ClonoshareWarning as ClonoshareWarning
