"""A sweep of either test: its plot, and its table in a notebook."""

from functools import partial
from typing import TYPE_CHECKING

from trialctl.core.procedures import LOG_RANK
from trialctl.report.document import Paragraph, Section, TableBlock
from trialctl.report.figures import Sketch, sketched
from trialctl.report.log_rank import plans as log_rank
from trialctl.report.threshold.plan_plots import sweep_panels, sweep_plot
from trialctl.report.threshold.plans import words_for
from trialctl.stats.sweeps import Sweep
from trialctl.wording.numbers import DETAIL, estimate, figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def sweep_section(rows: Sweep) -> Section:
    """For the threshold test, the columns that the figure draws."""
    if rows.test == LOG_RANK:
        return log_rank.sweep_section(rows)
    name, keys = next(iter(rows[0])), [key for lines in sweep_panels(rows).values() for key in lines]
    columns = {name: [figure(row[name], digits=DETAIL) for row in rows]}
    columns |= {key: [estimate(row[key], row.get(f"{key}_se")) for row in rows] for key in keys}
    said = "A figure with +/- is simulated, with one standard error. Any other is exact."
    return Section("Sweep", [TableBlock.of(columns), Paragraph(said, "aside")])


def sweep_sketch(rows: Sweep) -> tuple[Sketch, float]:
    """The plot, and its height."""
    sketch = partial(sweep_plot, rows, rows.logarithmic, words_for(rows.scheme).axis_labels)
    return sketch, 1 + 2.2 * ((len(sweep_panels(rows)) + 1) // 2)


def sweep_figure(rows: Sweep) -> "Figure":
    return sketched(*sweep_sketch(rows))
