"""Shortens what another system sends, since it knows nothing of segd's limit on names."""

from dataclasses import replace
from hashlib import blake2s

from segd.model.batch import Batch


def fitted(batch: Batch, limit: int) -> Batch:
    """A stream's name is shortened only if labels still say what it is."""
    for column in batch.columns.values():
        if isinstance(column, list):
            column[:] = [text and _shortened(text, limit) for text in column]
    if not batch.labels or (stream := _shortened(batch.stream, limit)) is batch.stream:
        return batch
    labels = {
        key: _shortened(text, limit) if type(text) is str else text for key, text in batch.labels.items()
    }
    return replace(batch, stream=stream, labels=labels)


def _shortened(text: str, limit: int) -> str:
    """Ends in a hash of the whole, so that texts which differ stay different."""
    if len(whole := text.encode()) <= limit:
        return text
    ending = "~" + blake2s(whole, digest_size=8).hexdigest()
    return whole[: max(0, limit - len(ending))].decode(errors="ignore") + ending
