"""Sound files through libsndfile: Ogg, FLAC, MP3, AIFF, compressed WAV and more."""

import io
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

from gr_twofaced.storage.samples import ByteReader, Encoding, Recording, SampleRun

_LARGEST_COPY = 1 << 30  # 18 hours of Ogg or MP3 at 128 kbit/s
_LONGEST_PAGE, _END_OF_STREAM = 1 << 16, 4  # of Ogg (RFC 3533)
_UNKNOWN_LENGTH = 1 << 62  # libsndfile gives the largest integer for it
_BLOCK_FRAMES = 4096  # FLAC's usual block. A read that meets damage is lost whole.
_LONGEST_TAG = 4096  # bytes behind the sound that are taken for a title and the like


def read_sound(reader: ByteReader, kind: str, stack: ExitStack, *, is_file: bool) -> Recording:
    """Open a sound file of which nothing has been read. `is_file`: `reader.name` is its path."""
    soundfile = _soundfile(reader.name, kind)

    class Forwards(soundfile.SoundFile):  # type: ignore[name-defined]
        def seekable(self) -> bool:
            return False  # or soundfile seeks after each read, which garbles MP3

    source = stack.enter_context(open(reader.name, "rb") if is_file else _copied(reader, kind))  # noqa: SIM115
    try:
        sound = stack.enter_context(Forwards(source))
    except RuntimeError as error:
        raise ValueError(
            f"{reader.name} is in the {kind} format, but is damaged, or of a kind that is not read "
            f"({getattr(error, 'error_string', error)}). Convert it: ffmpeg -i IN OUT.wav"
        ) from error
    length = sound.frames if 0 < sound.frames < _UNKNOWN_LENGTH else None
    decoded = ByteReader(_floats(sound, length, source, reader.damage), reader.name)
    runs = [SampleRun(decoded, Encoding("=f4", sound.channels), None)]
    return Recording(runs, length, sound.channels, sound.samplerate, may_be_sound=True)


def companded_levels(name: str, law: str) -> tuple[float, ...]:
    """Return the value of each byte in G.711's "ULAW" or "ALAW"."""
    every_byte = io.BytesIO(bytes(range(256)))
    settings = {"format": "RAW", "subtype": law, "channels": 1, "samplerate": 8000}
    return tuple(_soundfile(name, law).read(every_byte, **settings)[0])


def _soundfile(name: str, kind: str) -> Any:
    try:
        import soundfile
    except (ImportError, OSError) as error:  # the second, if libsndfile is missing
        raise ImportError(
            f"{name} is in the {kind} format, which needs soundfile ({error}). Install it: apt "
            "install python3-soundfile, or pip install soundfile"
        ) from error
    return soundfile


def _copied(reader: ByteReader, kind: str) -> Any:
    """Return a temporary file with the reader's bytes, since libsndfile has to seek."""
    copy = tempfile.TemporaryFile()  # noqa: SIM115
    while data := reader.read_some(1 << 20):
        if copy.write(data) and copy.tell() > _LARGEST_COPY:
            copy.close()
            raise ValueError(
                f"{reader.name} brings more than {_LARGEST_COPY >> 30} GiB of {kind}, the limit "
                "for a pipe or a packed file. Pipe it as WAV: ffmpeg -i IN -f wav -"
            )
    copy.seek(0)
    return copy


def _floats(sound: Any, length: int | None, source: Any, damage: str) -> Iterator[bytes]:
    """Yield the samples' bytes. Raise EOFError for damage, even if libsndfile is silent."""
    done = 0
    try:
        while len(block := sound.read(min(_BLOCK_FRAMES, sound.frames - done), "float32")):
            done += len(block)
            yield block.tobytes()
    except RuntimeError as error:
        raise EOFError(error) from error
    if len(source.read(_LONGEST_TAG + 1)) > _LONGEST_TAG:
        raise EOFError("more follows its first sound; pass joined files one by one")
    if length and done < length and sound.format != "MP3":  # MP3's length is a guess
        raise EOFError(f"it gave {done} of its {length} samples")
    if damage or (sound.format == "OGG" and not _has_last_page(source)):
        raise EOFError(damage or "its last page is missing")


def _has_last_page(ogg: Any) -> bool:
    ogg.seek(max(ogg.seek(0, io.SEEK_END) - _LONGEST_PAGE, 0))
    flags = ogg.read().rpartition(b"OggS\0")[2][:1]
    return any(flag & _END_OF_STREAM for flag in flags)
