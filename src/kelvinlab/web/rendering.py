"""What the pages share: their data folder, their templates, and one pen to draw with."""

import threading
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from starlette.responses import HTMLResponse

from kelvinlab.experiments.registry import Registry
from kelvinlab.history.run_list import headline, marks_of
from kelvinlab.journal.presentation import templates
from kelvinlab.journal.store import Journal
from kelvinlab.journal.wording import to_the_minute
from kelvinlab.profile.ledger import Ledger

DRAWING = threading.Lock()  # matplotlib's settings are one for the whole process


@dataclass(frozen=True)
class Site:
    """The pages of one data folder."""

    journal: Journal
    lab: Path | None

    @cached_property
    def registry(self) -> Registry:
        return Registry(self.lab)

    def page(self, template: str, status: int = 200, **context: Any) -> HTMLResponse:
        """Every page warns of a device that is not known to be safe."""
        text = (
            templates()
            .get_template(f"pages/{template}.html")
            .render(
                folder=self.journal.data.name,
                unsafe=Ledger(self.journal.data, self.lab).warnings(),
                headline=headline,
                marks_of=marks_of,
                to_the_minute=to_the_minute,
                **context,
            )
        )
        return HTMLResponse(text.encode(errors="replace"), status)
