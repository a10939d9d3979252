"""What a plan has set, so that it can be set again after a pause."""

from bluesky.utils import Msg

from kelvinlab.devices.instrument import Instrument


class SetPoints:
    """Follows one plan's messages. On resuming, bluesky repeats those since the last checkpoint."""

    def __init__(self) -> None:
        self._at_checkpoint: dict[Instrument, object] = {}
        self._since: dict[Instrument, object] = {}
        self._before_any_reading: set[Instrument] = set()  # of those that were set since
        self._has_read = False

    def note(self, message: Msg) -> None:
        """Before the message is carried out."""
        if message.command == "set" and isinstance(message.obj, Instrument) and message.args:
            self._since[message.obj] = message.args[0]
            if not self._has_read:
                self._before_any_reading.add(message.obj)
        elif message.command in ("trigger", "read"):
            self._has_read = True

    def checkpoint(self) -> None:
        """Nothing before this will be repeated."""
        self._at_checkpoint |= self._since
        self._since = {}
        self._before_any_reading = set()
        self._has_read = False

    def to_restore(self) -> dict[Instrument, object]:
        """Without what the replay sets before it reads, and what was made safe on purpose."""
        return {
            device: value
            for device, value in self._at_checkpoint.items()
            if device.is_moved and device not in self._before_any_reading
        }
