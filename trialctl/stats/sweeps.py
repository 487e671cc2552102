"""A sweep's result, for either test."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from trialctl.stats.ranges import Row
from trialctl.wording.notebook import in_report, shown_by

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@shown_by("sweeps:sweep_section")
class Sweep(list[Row]):
    """A row of figures for each point, by the names of their columns. ``pandas.DataFrame`` takes it as it is."""

    def __init__(self, rows: Iterable[Row], test: str, scheme: object, logarithmic: bool) -> None:
        super().__init__(rows)
        self.test, self.scheme, self.logarithmic = test, str(scheme).strip().lower(), logarithmic

    def figure(self) -> "Figure":
        """A new Matplotlib figure, with a panel for each measure."""
        figure: Figure = in_report("sweeps:sweep_figure")(self)
        return figure
