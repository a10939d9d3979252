"""The record of spectral pyrometry: the frames of a source and of a standard, and their darks."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import Field, NonNegativeInt, model_validator

from kelvinlab.errors import InputError
from kelvinlab.formats.records.record import Files, Record, Row
from kelvinlab.formats.records.sdwt.certificates import CertificateFile, CertifiedTable
from kelvinlab.formats.records.sdwt.wavelengths import AXIS, in_nm, require_medium, sweep_row
from kelvinlab.formats.remarks import keeping_remarks, remark
from kelvinlab.formats.scans import Scans, on_one_grid, read_spectra
from kelvinlab.formats.text import locate
from kelvinlab.settings.sdwt import PyrometrySettings

_ALIKE = 0.02  # the share by which scans that are averaged may differ
_NOT_POWER_PER_NM = r"photon|mol|cm\^?(-1|⁻¹)|hz"
_OF_A_STANDARD = (
    "standard_K",
    "certificate_file",
    "standard_channel",
    "standard_dark_file",
    "standard_dark_channel",
    "standard_exposure_s",
)


def _remark_if_unlike(scans: Scans) -> None:
    """A table's columns may be no repeats at all."""
    halves = np.array([part.mean(axis=1) for part in np.array_split(scans.rows, 2, axis=1)])
    if len(scans.names) > 2 and np.ptp(halves, axis=1).max() > _ALIKE * np.abs(halves).max():
        remark(
            f"{scans.path}: {', '.join(scans.names[1:6])} are averaged, "
            f"but differ by over {_ALIKE:.0%}; see channel"
        )


def _frame_rows(view: str, scans: Scans) -> Iterator[Row]:
    nm = in_nm(scans.path, np.asarray(scans.axis))
    for frame in scans.rows:
        yield sweep_row(view, nm, frame)


class PyrometryRecord(Record, CertificateFile, PyrometrySettings):
    """Each key of a measured file may name several. `lamp_file` is the same as `standard_file`.

    A dark's channel alone means that column of the files that it belongs to. `sensor_rows` are the
    first and the last row of an image that are averaged, counted from 0.
    """

    COLUMNS = (AXIS,)

    file: Files
    channel: str | None = None
    dark_file: Files | None = None
    dark_channel: str | None = None
    lamp_file: Files | None = None
    standard_file: Files | None = None
    standard_channel: str | None = None
    standard_dark_file: Files | None = None
    standard_dark_channel: str | None = None
    certificate_file: str | None = None
    standard_emissivity_file: str | None = None
    sensor_rows: Annotated[list[NonNegativeInt], Field(min_length=2, max_length=2)] | None = None

    @property
    def _standard_files(self) -> list[str]:
        return self.standard_file or self.lamp_file or []

    @model_validator(mode="after")
    def _one_standard(self) -> Self:
        if self.standard_file and self.lamp_file:
            raise ValueError("standard_file and lamp_file are the same thing; keep one")
        if self.certificate_file and self.standard_K:
            raise ValueError("a standard has a certificate_file or a standard_K, and not both")
        if self.standard_emissivity_file and not self.standard_K:
            raise ValueError("standard_emissivity_file needs the temperature, standard_K")
        is_known = self.certificate_file or self.standard_K or self.lamp_spectrum
        if self._standard_files and not is_known:
            raise ValueError(
                "say what the standard emits: a lamp's certificate_file or a blackbody's standard_K"
            )
        needs_a_file = any(getattr(self, key) for key in _OF_A_STANDARD) or not self.calibrations
        if needs_a_file and not self._standard_files:
            raise ValueError(
                "name the standard's spectrum in standard_file (or lamp_file); "
                'with no standard at all, name a response in calibrations = ["UID"]'
            )
        return self

    def files(self) -> list[str]:
        darks = [*(self.dark_file or ()), *(self.standard_dark_file or ())]
        curves = filter(None, [self.certificate_file, self.standard_emissivity_file])
        return [*self.file, *self._standard_files, *darks, *curves]

    def _frames(self, folder: Path, files: Sequence[str], channel: str | None) -> Scans:
        parts = []
        channel = channel or self.channel
        with keeping_remarks() as remarks:
            for file in files:
                path = locate(folder, file)
                parts.append(read_spectra(path, AXIS, channel, self.columns, self.sensor_rows))
        others = filter(
            None, [self.dark_channel, self.standard_channel, self.standard_dark_channel]
        )
        used = [repr(name) for name in others]
        for text in remarks:
            if not any(name in text for name in used):  # such a column is no scan, yet is used
                remark(text)
        return on_one_grid(parts)

    def _dark(self, folder: Path, light: Scans, files: Sequence[str], channel: str | None) -> Scans:
        """Once it is sure that it can be taken from the `light`."""
        dark = self._frames(folder, files, channel)
        on_one_grid([light, dark])
        if np.array_equal(dark.rows[0], light.rows[0]):
            raise InputError(
                f"{dark.path}: the dark is the very spectrum that it is to be taken from"
            )
        return dark

    def _certificate(self, folder: Path) -> CertifiedTable | None:
        file = self.certificate_file or self.standard_emissivity_file
        if file is None:
            return None
        table = self.certified(locate(folder, file), {}, self.sensor_rows)
        unit = table.scans.unit
        if re.search(_NOT_POWER_PER_NM, unit.lower()):
            raise InputError(
                f"{table.scans.path}: it is in {unit}; give it as power for each unit of wavelength"
            )
        if self.standard_emissivity_file and table.values.max() > 1:
            raise InputError(
                f"{table.scans.path}: an emissivity is at most 1, not {table.values.max():g}; "
                "a radiance belongs in certificate_file"
            )
        return table

    def completed(self, folder: Path) -> Self:
        if table := self._certificate(folder):
            return self.with_coverage_of(table)
        self.require_no_certificate_keys("there is no certificate_file")
        return self

    def _source_rows(self, folder: Path) -> Iterator[Row]:
        source = self._frames(folder, self.file, self.channel)
        if source.names:
            require_medium(source.path, source.names[0], self.medium)
        _remark_if_unlike(source)
        yield from _frame_rows("high", source)
        if self.dark_file or self.dark_channel:
            dark = self._dark(folder, source, self.dark_file or self.file, self.dark_channel)
            yield from _frame_rows("high_dark", dark)

    def _standard_rows(self, folder: Path) -> Iterator[Row]:
        standard = self._frames(folder, self._standard_files, self.standard_channel)
        _remark_if_unlike(standard)
        yield from _frame_rows("lamp", standard)
        files = self.standard_dark_file
        channel = self.standard_dark_channel
        is_a_column = self.dark_channel and not self.dark_file
        if is_a_column and not (files or channel or self.standard_is_net):
            channel = self.dark_channel  # the standard's files are laid out as the source's are
        if files or channel:
            dark = self._dark(folder, standard, files or self._standard_files, channel)
            yield from _frame_rows("lamp_dark", dark)

    def rows(self, folder: Path) -> Iterator[Row]:
        yield from self._source_rows(folder)
        if self._standard_files:
            yield from self._standard_rows(folder)
        if table := self._certificate(folder):
            yield from table.rows("certificate")
