"""How to read a data file. Whatever is left as None is detected from the file itself."""

import codecs
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

Format = Literal["csv", "excel", "parquet", "stata", "spss", "sas"]

_SPELT = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "none": ""}


class Reading(BaseModel):
    """Each field overrides one guess of the reader."""

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    format: Format | None = Field(
        default=None, description="The kind of file; csv is any delimited text, excel any workbook."
    )
    sheet: str | None = Field(
        default=None, description="The workbook's sheet: its name, or number from 1."
    )
    encoding: str | None = Field(
        default=None, description="The text encoding, such as utf-8 or cp1252."
    )
    delimiter: str | None = Field(
        default=None, description="What separates the columns: one character, 'tab' or 'space'."
    )
    decimal: Literal[".", ","] | None = Field(
        default=None, description="The decimal mark: '.' or ','."
    )
    thousands: str | None = Field(
        default=None,
        description="The thousands separator: ',', '.', an apostrophe, 'space' or 'none'.",
    )
    header_row: int | None = Field(
        default=None,
        ge=0,
        le=1_000_000,
        description="The line or row of the column names, from 1; 0 if there is none.",
    )
    skip_footer: int | None = Field(
        default=None, ge=0, description="How many rows at the bottom, such as totals, are not data."
    )
    missing: tuple[str, ...] | None = Field(
        default=None, description="More words or codes that mean a missing value, such as -999."
    )
    not_missing: tuple[str, ...] | None = Field(
        default=None, description="Words that are real values here, such as NA for North America."
    )
    day_first: bool | None = Field(
        default=None, description="Whether 01/02/2024 is 1 February rather than January 2."
    )

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        if name is not None:
            try:
                codecs.lookup(name)
                "".encode(name)  # refuses the codecs that are no text encoding, such as hex
            except LookupError as error:
                raise ValueError(f"{name!r} is not a text encoding; try utf-8 or cp1252") from error
        return name

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, text: str | None) -> str | None:
        if text is not None:
            text = _SPELT.get(text.lower(), text)
            if len(text) != 1 or not text.isascii() or text.isalnum() or text in '"\r\n\0':
                raise ValueError("must be one punctuation mark, 'tab' or 'space'")
        return text

    @field_validator("thousands")
    @classmethod
    def _group_mark(cls, text: str | None) -> str | None:
        if text is not None:
            text = _SPELT.get(text.lower(), text)
            if text not in ("", ",", ".", "'", " "):
                raise ValueError("must be ',', '.', an apostrophe, 'space' or 'none'")
        return text

    @model_validator(mode="after")
    def _distinct_marks(self) -> Self:
        if self.decimal is not None and self.decimal == self.thousands:
            raise ValueError("the decimal mark and the thousands separator must differ")
        return self
