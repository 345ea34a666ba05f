"""The settings that settle how an input file is read."""

from typing import Literal

from pydantic import Field

from marmam.core._basics import Options


class ReaderSettings(Options):
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        None, description="Order of day, month and year in input dates, for files that leave it in doubt."
    )
    decimal_mark: Literal["point", "comma"] | None = Field(
        None, description="Decimal mark in input files, for files that leave it in doubt."
    )
    sheets: dict[str, str] = Field(
        {}, description="The sheet or data frame that holds each table, for files that leave it in doubt."
    )
