"""When to step in, and with what, so that the long-run average cost is least."""

from deleve.errors import DeleveError as DeleveError
from deleve.feedback import note as note
from deleve.limits import check_size as check_size
from deleve.plugin import Stretch as Stretch
from deleve.model import *  # noqa: F403
from deleve.probability import *  # noqa: F403
from deleve.spec import *  # noqa: F403
