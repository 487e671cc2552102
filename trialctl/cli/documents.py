"""A document's sections in the terminal, without their pictures."""

from collections.abc import Iterable

from trialctl.cli.output import say, say_command, table
from trialctl.report.document import Fixed, Paragraph, Section, TableBlock


def show_sections(sections: Iterable[Section]) -> None:
    first = True
    for block in (block for section in sections for block in section.blocks):
        if isinstance(block, Paragraph | TableBlock | Fixed) and not first:
            say("")
        first = False
        if isinstance(block, Paragraph):
            say(f"{'Warning: ' if block.tone == 'alert' else ''}{block.text}", bold=block.tone == "lead")
        elif isinstance(block, TableBlock):
            table(block.header, block.rows, left=len(block.align) - len(block.align.lstrip("l")))
        elif isinstance(block, Fixed):
            say_command(block.text)
