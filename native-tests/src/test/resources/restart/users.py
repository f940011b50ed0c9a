"""Programs that use the mount $M, whose origin is the directory $O, and check all that they see.

users.py [write]: prints "running", and works until its standard input ends. Then it prints the rounds of each kind of
work. Any error or wrong byte ends it with status 1.
"""
import mmap
import os
import random
import subprocess
import sys
import threading
import traceback

M, O = os.environ["M"], os.environ["O"]
with open(f"{O}/data/big", "rb") as origin:
    BIG = origin.read()
NAMES = sorted(os.listdir(f"{O}/data/many"))
done = threading.Event()


def piece():
    at = random.randrange(len(BIG) - 200_000)
    return slice(at, at + random.randrange(1, 200_000))


def forget_pages(fd):
    os.posix_fadvise(fd, 0, 0, os.POSIX_FADV_DONTNEED)


def read():
    fd = os.open(f"{M}/data/big", os.O_RDONLY)
    while True:
        forget_pages(fd)
        part = piece()
        assert os.pread(fd, part.stop - part.start, part.start) == BIG[part]
        yield


def mapped():
    fd = os.open(f"{M}/data/big", os.O_RDONLY)
    memory = mmap.mmap(fd, 0, prot=mmap.PROT_READ)
    while True:
        part = piece()
        assert memory[part] == BIG[part]
        memory.madvise(mmap.MADV_DONTNEED)
        yield


def listing():
    fd = os.open(f"{M}/data/many", os.O_RDONLY)
    while True:
        forget_pages(fd)
        assert sorted(os.listdir(fd)) == NAMES
        name = random.choice(NAMES)
        with open(os.open(name, os.O_RDONLY, dir_fd=fd)) as small:
            assert small.read() == name
        yield


def executable():
    shell = subprocess.Popen([f"{M}/data/bash"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1, cwd=f"{M}/data")
    while True:
        print("echo $((6 * 7)) b*g", file=shell.stdin)
        assert shell.stdout.readline() == "42 big\n"
        yield


def write():
    """Neither file is ever synced, and one has no name."""
    files = [os.open(f"{M}/{name}", os.O_RDWR | os.O_CREAT) for name in ("log", "scratch")]
    os.unlink(f"{M}/scratch")
    written = b""
    while not done.is_set():
        more = os.urandom(random.randrange(1, 300))
        for fd in files:
            assert os.write(fd, more) == len(more)
        written += more
        yield
    for fd in files:
        forget_pages(fd)
        assert os.pread(fd, len(written) + 1, 0) == written
        os.close(fd)
    with open("expected-log", "wb") as copy:
        copy.write(written)


def names():
    """Each of these fails if it is made twice, or if the one before it is lost."""
    while True:
        os.mkdir(f"{M}/made")
        os.symlink("target", f"{M}/made/link")
        os.rename(f"{M}/made", f"{M}/moved")
        os.unlink(f"{M}/moved/link")
        os.rmdir(f"{M}/moved")
        yield


def run(work, started):
    try:
        rounds = 0
        for _ in work():
            rounds += 1
            started.set()
            if done.wait(0.01) and work is not write:
                break
        os.write(1, f"{work.__name__} {rounds}\n".encode())
    except BaseException:
        traceback.print_exc()
        os._exit(1)


threads = []
for kind in [read, mapped, listing, executable, names] + [write] * ("write" in sys.argv):
    first_round = threading.Event()
    threads.append(threading.Thread(target=run, args=(kind, first_round)))
    threads[-1].start()
    first_round.wait()
print("running", flush=True)
sys.stdin.read()
done.set()
for thread in threads:
    thread.join()
