"""The checks of the settings that need the methods themselves. They run before data are read."""

from hetreport.analysis.settings import Settings
from hetreport.errors import check_choice
from hetreport.variance.kinds import KINDS


def check_settings(settings: Settings) -> None:
    check_choice("kind of variance model", settings.kind, ["auto", *KINDS])
