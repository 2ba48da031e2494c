"""What a recording's name and first bytes say about its format."""

import re
from pathlib import Path

from gr_twofaced.storage.samples import ByteReader, Encoding

RAW_FORMATS = {
    "cf32": Encoding("<f4"),
    "cf64": Encoding("<f8"),
    "cs32": Encoding("<i4"),
    "cs16": Encoding("<i2"),
    "sc16q11": Encoding("<i2", full_scale=2047),
    "cu16": Encoding("<u2"),
    "cs8": Encoding("i1"),
    "cu8": Encoding("u1"),
}
MONO_FORMATS = {"mono-s16": Encoding("<i2", 1), "mono-f32": Encoding("<f4", 1)}
"""Sound with no header, as rtl_fm and a File Sink of floats write it."""
HEADERLESS_FORMATS = RAW_FORMATS | MONO_FORMATS
WRITTEN_FORMATS = RAW_FORMATS | {"sigmf": RAW_FORMATS["cf32"], "wav": MONO_FORMATS["mono-s16"]}
FORMATS = (*WRITTEN_FORMATS, *MONO_FORMATS, "wav-iq", "wav-audio")
"""The last two settle what a stereo sound file holds."""

_ENDINGS = {
    "cf32": "fc32 cf32_le c32 f32 float32 c64 complex64 cfile complex iq",
    "cf64": "fc64",
    "cs32": "sc32 ci32",
    "cs16": "sc16 ci16 c16 complex32s",
    "cs8": "sc8 ci8 c8 complex16s",
    "cu8": "complex16u",
    "sigmf": "sigmf-meta sigmf-data",
    "wav": "wave rf64",
}
_FORMAT_OF_ENDING = {form: form for form in WRITTEN_FORMATS} | {
    ending: form for form, endings in _ENDINGS.items() for ending in endings.split()
}
_PACKED_ENDINGS = re.compile(r"gz|xz|bz2|zip|zst|tar|tgz|txz|tbz2?|7z|lz[4o]?|lzma|rar|z|br")
_SAMPLE_TYPE_ENDINGS = re.compile(
    r"([cr]?[fsiu]|[fsu]c|c|c?u?int|float|complex)(4|8|12|16|24|32|64|128)(q\d+|_?[lb]e)?|short"
)
_OTHER_ENDINGS = re.compile(
    r"flac|mp3|og[ga]|opus|m4a|mp4|aac|web[ma]|mk[av]|wma|amr|aiff?|au|caf|pcm|w64|wv|"
    r"np[yz]|mat|h5|hdf5|sdriq|blue|vrt|sigmf-collection"
)

# What a file is, by the bytes that it starts with.
SOUND_KINDS = {
    "FLAC": rb"fLaC",
    "Ogg": rb"OggS",
    "MP3": rb"ID3[\x02-\x04]\x00|\xff[\xe2\xe3\xf2\xf3\xfa\xfb].{11,36}(Xing|Info)",
    "AIFF": rb"FORM....AIF[FC]",
    "Core Audio": rb"caff\x00\x01",
    "Sun audio": rb"\.snd",
    "Wave64": rb"riff\x2e\x91\xcf\x11",
}
"""Those that libsndfile reads."""
_FFMPEG_KINDS = {
    "MP4": rb"....ftyp",
    "WebM or Matroska": rb"\x1a\x45\xdf\xa3",
    "WavPack": rb"wvpk",
    "Windows Media": rb"\x30\x26\xb2\x75\x8e\x66",
    "AMR": rb"#!AMR",
    "AVI": rb"RIFF....AVI ",
}
_PACKED_KINDS = {
    "Zstandard": rb"\x28\xb5\x2f\xfd",
    "7-Zip": rb"7z\xbc\xaf\x27\x1c",
    "LZ4": rb"\x04\x22\x4d\x18",
    "LZMA": rb"\x5d\x00\x00..\xff{8}",
    "lzip": rb"LZIP\x01",
    "lzop": rb"\x89LZO",
    "RAR": rb"Rar!\x1a\x07",
}
_SIGNATURES = {
    "WAV": rb"(RIFF|RIFX|RF64|BW64)....WAVE",
    "gzip": rb"\x1f\x8b\x08[\x00-\x1f]",
    "xz": rb"\xfd7zXZ\x00",
    "bzip2": rb"BZh[1-9]1AY&SY",
    "zip": rb"PK\x03\x04",
    "tar": rb".{257}ustar",
    "File Meta Sink": rb"[\x07\x09]\x07\x02\x00.(strt|bytes|cplx|type|size|rx_|version)",
    "NumPy": rb"\x93NUMPY",
    "MATLAB": rb"MATLAB \d",
    "HDF5": rb"\x89HDF",
    "Midas BLUE": rb"BLUE(EEEI|IEEE)",
    **SOUND_KINDS,
    **_FFMPEG_KINDS,
    **_PACKED_KINDS,
}
SIGNATURE_BYTES = 262


def kind_of(reader: ByteReader) -> str | None:
    """Return the kind of file that the next bytes start, or None if they may be raw samples."""
    start = reader.peek(SIGNATURE_BYTES)
    kinds = (kind for kind, pattern in _SIGNATURES.items() if re.match(pattern, start, re.DOTALL))
    return next(kinds, None)


def conversion(kind: str) -> str:
    """Return how to make a file of this kind readable."""
    if kind in _FFMPEG_KINDS:
        return "Convert it: ffmpeg -i IN OUT.wav"
    return "Unpack it first." if kind in _PACKED_KINDS else "Convert it to raw samples or WAV."


def is_packed(name: str) -> bool:
    """Tell whether the ending is that of a compressed file or an archive."""
    return bool(_PACKED_ENDINGS.fullmatch(_ending(name)))


def format_of(name: str) -> str | None:
    """Return the format that the file's ending stands for, if it is one of ours."""
    return _FORMAT_OF_ENDING.get(_ending(name))


def names_other_format(name: str) -> bool:
    """Tell whether the ending stands for a format of samples that is not one of ours."""
    patterns = (_SAMPLE_TYPE_ENDINGS, _OTHER_ENDINGS)
    return not format_of(name) and any(pattern.fullmatch(_ending(name)) for pattern in patterns)


def is_named_as_recording(name: str) -> bool:
    """Tell whether the ending, or the one before a .gz or the like, is that of samples."""
    inner = Path(name).stem if is_packed(name) else name
    return bool(format_of(inner) or _SAMPLE_TYPE_ENDINGS.fullmatch(_ending(inner)))


def format_to_write(name: str) -> str:
    """Return the format that the ending stands for: cf32 if it stands for none at all."""
    if is_packed(name) or names_other_format(name):
        raise ValueError(
            f"{name}: the format {Path(name).suffix} is not written. End the name in one of "
            f"{', '.join(WRITTEN_FORMATS)}, or keep it and pass --format."
        )
    return format_of(name) or "cf32"


def files_of(name: str, form: str) -> list[Path]:
    """Return the files that make up a recording: for a SigMF pair, the data and the metadata."""
    path = Path(name)
    if form != "sigmf":
        return [path]
    if name == "-":
        raise ValueError(
            "SigMF is a pair of files, which a pipe cannot carry. Name a file, or pass the raw "
            "samples with --format cf32."
        )
    stem = name.removesuffix(path.suffix) if format_of(name) == "sigmf" else name
    return [Path(f"{stem}.sigmf-data"), Path(f"{stem}.sigmf-meta")]


def _ending(name: str) -> str:
    return Path(name).suffix[1:].lower()
