"""Random damage to a file's bytes."""

import random

SCRAPS = [
    *(bytes([byte]) for byte in b'\n-,;\t"#0.e :\xff\0'),
    *(b"", b"nan", b"1e999", b"9" * 30, b"1e-320", b"1e300", "²".encode()),
]


def damaged(whole, count):
    rng = random.Random(1)
    for _ in range(count):
        content = whole
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(1 + min(len(content), rng.choice([300, 1500, 10**6])))
            scrap = rng.choice([*SCRAPS, content[at // 2 :][:60]])
            skipped = rng.choice([0, 1, 1, len(scrap), 8, 90, 10**6])
            content = content[:at] + scrap + content[at + skipped :]
        yield content
