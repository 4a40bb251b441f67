"""A column of text that holds each distinct cell once. Logs repeat themselves, so most work is done on few cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from components.tables.table import TEXT, Cells, Ints, Mask

PADDING = " \t\r\xa0\u202f\u2009\u200b\ufeff\x1a"


@dataclass(frozen=True)
class CodedCells:
    """Row `i` holds `texts[codes[i]]`. Indexing gives the text, as an array of cells would."""

    codes: NDArray[np.integer]
    texts: Cells

    @classmethod
    def of(cls, cells: Cells | Sequence[str]) -> Self:
        """Without the padding around each cell."""
        codes, texts = pd.factorize(np.asarray(cells, dtype=object))
        if any(map("".join(texts).__contains__, PADDING)):
            merged, texts = pd.factorize(np.array([text.strip(PADDING) for text in texts], dtype=object))
            codes = merged[codes]
        return cls(codes.astype(np.min_scalar_type(-len(texts))), texts.astype(TEXT))

    @classmethod
    def stacked(cls, parts: Sequence[Self], may_repeat: bool = False) -> Self:
        """With `may_repeat`, parts that have hardly two cells alike are not compared, and a text may stand twice."""
        if len(parts) == 1:
            return parts[0]
        texts = np.concatenate([part.texts for part in parts])
        is_varied = may_repeat and len(texts) > 0.9 * sum(map(len, parts))
        whole = cls(np.arange(len(texts), dtype=np.int32), texts) if is_varied else cls.of(texts)
        recoding = np.split(whole.codes, np.cumsum([len(part.texts) for part in parts]))
        return cls(np.concatenate([new[part.codes] for new, part in zip(recoding, parts, strict=False)]), whole.texts)

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: int | np.integer | slice | Ints) -> Any:
        return self.texts[self.codes[rows]]

    @property
    def filled(self) -> Mask:
        return np.asarray((self.texts != "")[self.codes])

    def take(self, rows: Ints | Mask) -> "CodedCells":
        """These rows, with only the texts that they use."""
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.texts)) > 0
        if used.all():
            return CodedCells(codes, self.texts)
        return CodedCells((np.cumsum(used) - 1).astype(codes.dtype)[codes], self.texts[used])
