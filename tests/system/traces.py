"""Made-up frame traces, and the ways in which people save a table."""
import gzip
import lzma
import random
import subprocess


def bursty(count, seed=0, mean=4000, key_interval=12):
    """(size, is key) for each frame, in scenes that are calm or busy."""
    chance, frames, level = random.Random(seed), [], 1
    for number in range(count):
        level = chance.choice([0.4, 0.7, 1.9]) if number % 100 == 0 else level
        key = number % key_interval == 0
        frames.append((int(mean * level * chance.uniform(0.5, 1.1) * (4 if key else 1)), key))
    return frames


def as_csv(frames, fps=25):
    return "time,bytes,key\n" + "".join(f"{number / fps:.6f},{size},{int(key)}\n"
                                        for number, (size, key) in enumerate(frames))


def save(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def zstd(content):
    return subprocess.run(["zstd", "-c"], input=content, capture_output=True, check=True).stdout


def each_row(change):
    return lambda text: "".join(change(row) + "\n" for row in text.splitlines())


# Each takes a clean CSV with a header, and gives the text or bytes of a file that means the same.
SAVED_FORMS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 big-endian, unmarked": lambda text: text.encode("utf-16-be"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last newline": str.rstrip,
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "spaces after commas": lambda text: text.replace(",", " , "),
    "quoted": each_row(lambda row: ",".join(f'"{cell}"' for cell in row.split(","))),
    "empty columns": each_row(lambda row: row + ",,"),
    "capitals": lambda text: text[:text.index("\n")].upper() + text[text.index("\n"):],
    "blank rows": lambda text: "\n" + text.replace("\n", "\n\n,,\n", 3),
    "comments": lambda text: "# made by hand\n" + text.replace("\n", "\n# a note\n", 2),
    "a title": lambda text: "Export of 3 May,,\n\n" + text,
    "gzip": lambda text: gzip.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode("utf-16")),
    "zstd": lambda text: zstd(text.encode()),
}
