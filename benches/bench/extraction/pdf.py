"""A PDF file of made-up words."""

import zlib
from random import Random
from string import ascii_lowercase

PAGES, LINES, WORDS = 5, 50, 10


def make(seed: int) -> bytes:
    random = Random(seed)
    vocabulary = ["".join(random.choices(ascii_lowercase, k=3 + n % 7)) for n in range(500)]
    kids = " ".join(f"{4 + 2 * page} 0 R" for page in range(PAGES))
    objects = [
        b"<< /Type /Catalog /Pages 2 0 R >>",
        f"<< /Type /Pages /Count {PAGES} /Kids [{kids}] >>".encode(),
        b"<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica >>",
    ]
    for page in range(PAGES):
        lines = (f"({' '.join(random.choices(vocabulary, k=WORDS))}) '" for _ in range(LINES))
        stream = zlib.compress(f"BT /F 10 Tf 14 TL 72 790 Td {' '.join(lines)} ET".encode())
        objects += [
            b"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 595 842] /Contents %d 0 R"
            b" /Resources << /Font << /F 3 0 R >> >> >>" % (5 + 2 * page),
            b"<< /Length %d /Filter /FlateDecode >>\nstream\n%s\nendstream" % (len(stream), stream),
        ]
    body, size = b"%PDF-1.4\n", len(objects) + 1
    index = b"xref\n0 %d\n0000000000 65535 f \n" % size
    for number, content in enumerate(objects, 1):
        index += b"%010d 00000 n \n" % len(body)
        body += b"%d 0 obj\n%s\nendobj\n" % (number, content)
    trailer = b"trailer\n<< /Size %d /Root 1 0 R >>\nstartxref\n%d\n%%%%EOF\n" % (size, len(body))
    return body + index + trailer
