"""The arrays of VTK's XML: read in any of their encodings, and written in compressed base64."""

import base64
import lzma
import re
import zlib
from collections.abc import Callable
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ...model.arrays import Array
from .. import text
from ..base import CUT_SHORT, Unreadable
from .dataset import shaped

TYPES = {f"{name}{bits}": f"{name[0].lower()}{bits // 8}" for name in ("Int", "UInt") for bits in (8, 16, 32, 64)}
TYPES |= {"Float32": "f4", "Float64": "f8", "Bit": "b1", "String": "O"}
MOST_UNPACKED = 2_000  # times the file's size; zlib reaches half of that on nothing but zeros
BLOCK = 32_768  # bytes, as in VTK


def _from_lz4(block: bytes, most: int) -> bytes:
    import lz4.block

    return lz4.block.decompress(block, uncompressed_size=min(most, 256 * len(block)))  # it cannot pack more tightly


UNPACKERS: dict[str, Callable[[bytes, int], bytes]] = {
    "vtkZLibDataCompressor": lambda block, most: zlib.decompressobj().decompress(block, most),
    "vtkLZMADataCompressor": lambda block, most: lzma.LZMADecompressor().decompress(block, most),
    "vtkLZ4DataCompressor": _from_lz4,
}


class Decoder:
    """The arrays of one file."""

    def __init__(self, data: bytes) -> None:
        self._budget, self._appended, self._raw = MOST_UNPACKED * len(data), b"", False
        if appended := re.search(rb"<AppendedData([^>]*)>\s*_", data):  # raw bytes are no XML
            self._appended, self._raw = data[appended.end() :], b"raw" in appended[1]
            data = data[: appended.start()] + b"</VTKFile>"
        if b"<!ENTITY" in (data := _as_utf8(data)):
            raise Unreadable("it defines XML entities")
        try:
            self.root = ElementTree.fromstring(data)
        except ElementTree.ParseError as error:
            raise Unreadable(f"its XML is damaged ({error})") from None
        self._order = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        self._header = np.dtype(self._order + TYPES[self.root.get("header_type", "UInt32")])
        self._compressor = self.root.get("compressor")
        if self._compressor and self._compressor not in UNPACKERS:
            raise Unreadable(f"it is packed by {self._compressor!r}", "Save it with ZLib, LZ4, LZMA or no compression")

    def array(self, element: Element, count: int = 0) -> Array:
        """Bits come in whole bytes, so they need the `count` of rows unless the element has it."""
        dtype, width = np.dtype(TYPES[element.attrib["type"]]), int(element.get("NumberOfComponents") or 1)
        content = "".join([element.text or "", *(child.tail or "" for child in element)]).encode()
        stored, form = np.dtype("u1") if dtype.kind in "bO" else dtype, element.get("format", "ascii")
        if form == "ascii":
            values = text.numbers(content, stored.type if stored.itemsize == 8 else float).values.astype(stored)
        else:
            source = memoryview(self._appended)[int(element.attrib["offset"]) :] if form == "appended" else None
            raw = self._raw and source is not None
            data = self._unpacked(memoryview(b"".join(content.split())) if source is None else source, raw)
            values = np.frombuffer(data, self._order + stored.str[1:]).astype(stored)
        if dtype.kind == "O":  # each text ends with a zero
            values = np.array(values.tobytes().split(b"\0")[:-1], object)
        elif dtype.kind == "b":
            values = (
                values
                if form == "ascii"
                else np.unpackbits(values)[: width * int(element.get("NumberOfTuples", count))]
            )
        return shaped(values.astype(dtype, copy=False), width, element.get("Name", ""))

    def _unpacked(self, source: memoryview, raw: bool) -> bytes:
        """A header of sizes, and then the data. In base64 the two may be encoded apart or together."""

        def span(size: int) -> int:
            return size if raw else -(-size // 3) * 4

        def take(start: int, size: int) -> bytes:
            part = source[start : start + span(size)]
            data = bytes(part) if raw else base64.b64decode(part)
            if len(data) < size:
                raise Unreadable(CUT_SHORT)
            return data[:size]

        def header(count: int) -> list[int]:
            return np.frombuffer(take(0, count * self._header.itemsize), self._header).tolist()

        sizes = header(3 + header(1)[0] if self._compressor else 1)
        skipped, size = len(sizes) * self._header.itemsize, sum(sizes[3:]) if self._compressor else sizes[0]
        apart = raw or skipped % 3 == 0 or source[span(skipped) - 1] == ord("=")
        data = take(span(skipped), size) if apart else take(0, skipped + size)[skipped:]
        blocks, start = [] if self._compressor else [data], 0
        self._spend(size)
        for size in sizes[3:]:
            blocks.append(UNPACKERS[self._compressor or ""](data[start : start + size], self._budget))
            self._spend(len(blocks[-1]))
            start += size
        return b"".join(blocks)

    def _spend(self, size: int) -> None:
        self._budget -= size
        if self._budget <= 0:
            raise Unreadable("it unpacks to far more than a mesh would", "Save it with no compression")


def _as_utf8(xml: bytes) -> bytes:
    """Whatever it declares: editors change the encoding and leave the declaration, and VTK declares none."""
    return re.sub(r"\A\s*<\?xml.*?\?>", "", text.decoded(text.plain(xml))).lstrip().encode()


def encoded(name: str, values: Array, *, counted: bool) -> Element:
    kind = next(kind for kind, code in TYPES.items() if code == values.dtype.str[1:])
    element = Element("Array" if kind == "String" else "DataArray", type=kind, Name=name, format="binary")
    if values.ndim > 1:
        element.set("NumberOfComponents", str(values.shape[1]))
    if counted or kind == "Bit":
        element.set("NumberOfTuples", str(len(values)))
    if kind == "String":
        data = b"".join(each + b"\0" for each in values.flat)
    else:
        data = (np.packbits(values) if kind == "Bit" else values.astype(values.dtype.newbyteorder("<"))).tobytes()
    blocks = [zlib.compress(data[start : start + BLOCK], 1) for start in range(0, len(data), BLOCK)]
    header = np.array([len(blocks), BLOCK, len(data) % BLOCK, *map(len, blocks)], "<u4")
    element.text = (base64.b64encode(header.tobytes()) + base64.b64encode(b"".join(blocks))).decode()
    return element
