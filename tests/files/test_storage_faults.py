"""Files that are damaged or not ours, and saves that are cut short."""

import errno
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import pytest

import continuation as ct
from continuation.files.writing import writable_folder
from tests.files import written

POINTS = "result/branches/1/points"


@pytest.fixture
def path(tmp_path):
    ct.save(written.diagram(), tmp_path / "run.h5")
    return tmp_path / "run.h5"


def refused(path, cause):
    with pytest.raises(ct.StorageError, match=cause) as caught:
        ct.load(path)
    assert path.name in str(caught.value)


def test_missing_foreign_and_newer_files(path):
    refused(path.with_name("rum.h5"), "no file.*Did you mean 'run.h5'")
    refused(path.parent, "not a file")
    with h5py.File(path, "r+") as file:
        file.attrs["version"] = 99
    refused(path, "format 99.*newer")
    with h5py.File(path, "w") as file:
        file["x"] = [1.0]
    refused(path, "not one that continuation wrote")
    path.write_text("r,I\n1,2\n")
    refused(path, "not an HDF5 file")


def test_truncated_anywhere(path):
    whole = path.read_bytes()
    for length in [0, 5, 47, 64, *range(100, len(whole), 997), len(whole) - 1]:
        path.write_bytes(whole[:length])
        refused(path, "truncated")


def test_a_flipped_bit_is_noticed_or_harmless(path):
    whole, original, noticed = path.read_bytes(), ct.load(path), 0
    random = np.random.default_rng(0)
    for place in random.integers(len(whole), size=120):
        changed = bytearray(whole)
        changed[place] ^= 1 << int(random.integers(8))
        path.write_bytes(changed)
        try:
            written.assert_same(ct.load(path), original)
        except ct.StorageError:
            noticed += 1
    assert noticed > 60


def virtual(file, name, other):
    layout = h5py.VirtualLayout((50,), float)
    layout[:] = h5py.VirtualSource(other, f"{POINTS}/mesh", (50,))
    file.create_virtual_dataset(name, layout)


def dataset(**options):
    return lambda file, name, other: file.create_dataset(name, **options)


@pytest.mark.parametrize(
    ("cause", "replace"),
    [
        ("is missing", lambda file, name, other: None),
        ("is a link", lambda f, name, other: f.update({name: h5py.ExternalLink(other, name)})),
        ("is a link", lambda f, name, other: f.update({name: h5py.SoftLink(f"/{POINTS}/max")})),
        ("another file", virtual),
        ("another file", lambda f, n, o: f.create_dataset(n, (9,), float, external=[(o, 0, 72)])),
        ("more data than", dataset(shape=(10**12,), dtype=float, chunks=(10,))),
        ("compressed", dataset(data=np.zeros(10**5), compression="gzip")),
        ("variable length", dataset(data=["text"])),
        ("wrong size", dataset(data=np.zeros(3))),
        ("wrong type", dataset(data=np.zeros(3, complex))),
        ("not a dataset", lambda file, name, other: file.create_group(name)),
    ],
)
def test_unsound_dataset(path, cause, replace):
    other = path.with_name("other.h5")
    other.write_bytes(path.read_bytes())
    with h5py.File(path, "r+") as file:
        del file[f"{POINTS}/mesh"]
        replace(file, f"{POINTS}/mesh", str(other))
    refused(path, cause)


def test_a_linked_group_is_not_entered(path):
    other = path.with_name("other.h5")
    other.write_bytes(path.read_bytes())
    with h5py.File(path, "r+") as file:
        del file["result/branches"]
        file["result/branches"] = h5py.ExternalLink(other, "result/branches")
    refused(path, "is a link")


def rewrite(path, name, change):
    with h5py.File(path, "r+") as file:
        text = change(file.pop(name)[0].decode())
        file[name] = np.array([text.encode()])


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("contents", '"diagram"', '"os.system"', "unknown type"),
        ("contents", '"row": 0', '"row": 99', "outside its table"),
        ("contents", '"search": ""', '"search": 1', "search in a diagram"),
        ("contents", '"over": {"p"', '"over": {"z"', "do not fit"),
        ("contents", '"bound"', '"bored"', "bored"),
        ("contents", '"result":', '"result":' + "[" * 10**5, "recursion"),
        ("models/0", "x^2", "__import__('os').getpid()", "damaged"),
        ("models/0", "x", "z", "wrong columns"),
    ],
    ids=lambda text: text[:20],
)
def test_inconsistent_contents(path, name, old, new, cause):
    rewrite(path, name, lambda text: text.replace(old, new))
    refused(path, cause)


def test_one_array_cannot_be_claimed_many_times_over(path):
    ct.save([np.zeros(1000)], path)
    rewrite(path, "contents", lambda text: json.dumps({"result": json.loads(text)["result"] * 99}))
    refused(path, "more data than")


def python(script, *arguments):
    command = [sys.executable, "-c", script, *arguments]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)


SAVING_FOR_EVER = """
import sys, numpy, continuation as ct
numbers = numpy.arange(3e6)
while True:
    ct.save(numbers, sys.argv[1])
"""


def test_killed_during_a_save(path):
    before = path.read_bytes()
    for _ in range(20):  # until the kill has caught it with a file half written
        with python(SAVING_FOR_EVER, path) as process:
            deadline = time.monotonic() + 60
            while not any(map(begun, path.parent.glob(".run.*"))) and time.monotonic() < deadline:
                time.sleep(0.0005)
            process.kill()
        assert process.returncode == -signal.SIGKILL
        assert path.read_bytes() == before or ct.load(path)[-1] == 3e6 - 1
        if any(path.parent.glob(".run.*")):
            return
    pytest.fail("No kill came during a save.")


def begun(file: Path):
    try:
        return file.stat().st_size > 0
    except FileNotFoundError:
        return False


FULL_DISK = """
import resource, sys, continuation as ct
result = ct.load(sys.argv[1])
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
for write in (ct.save, lambda *both: ct.export(*both, format="json")):
    try:
        write(result, sys.argv[1])
    except ct.StorageError as error:
        print(error)
"""


def test_full_disk(path):
    before = path.read_bytes()
    said = python(FULL_DISK, path).communicate(timeout=120)[0]
    assert said.splitlines() == [f"Cannot write {path}: File too large."] * 2
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


FULL_DISK_FOR_PICTURES = """
import resource, sys, continuation as ct
from continuation.pictures.figures import save_figure
result = ct.load(sys.argv[1])
save_figure(result, sys.argv[2])  # Matplotlib may have a cache of fonts to write
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
for picture in sys.argv[2:]:
    try:
        save_figure(result, picture)
    except ct.StorageError as error:
        print(error)
"""


def test_full_disk_for_pictures(path):
    pictures = [path.with_suffix(suffix) for suffix in (".svg", ".pdf")]
    said = python(FULL_DISK_FOR_PICTURES, path, *pictures).communicate(timeout=120)[0]
    assert said.splitlines() == [f"Cannot write {each}: File too large." for each in pictures]
    assert sorted(path.parent.iterdir()) == [path, pictures[0]]


def test_a_folder_that_refuses_is_tried_once(tmp_path, monkeypatch):
    """On Windows, os.access calls such a folder writable, and tempfile tries name after name."""
    attempts = []

    def refuse(file, *_, **__):
        attempts.append(file)
        raise PermissionError(errno.EACCES, "")

    assert writable_folder(tmp_path) == tmp_path and not list(tmp_path.iterdir())
    with monkeypatch.context() as patch, pytest.raises(ct.StorageError, match="Permission denied"):
        patch.setattr(os, "open", refuse)
        writable_folder(tmp_path)
    assert len(attempts) == 1


def test_places_that_cannot_be_written(path):
    for place, cause in [(path.parent / "no" / "a.h5", "no folder"), (path.parent, "is a folder")]:
        with pytest.raises(ct.StorageError, match=cause):
            ct.save(1, place)


def test_saving_keeps_links_and_permissions(path):
    link = path.with_name("link.h5")
    link.symlink_to(path)
    path.chmod(0o640)
    ct.save(7, link)
    assert link.is_symlink() and ct.load(path) == 7 and path.stat().st_mode & 0o777 == 0o640
